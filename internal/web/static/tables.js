// This module draws the tables of streams, vision tasks, hard tasks, nodes, events and recordings.

/** @import { ClusterEvent, ClusterNode, Recording, Stream, Task, Vision } from "./api.js" */
import { drawTable, html } from "./dom.js";
import { formatBytes, formatMillis, formatTime } from "./format.js";

/**
 * A cluster has its nodes, and in self the name of the one that serves the page.
 * @typedef {{nodes: ClusterNode[], self: string}} Cluster
 */

const BAD_STATES = ["refused", "failed", "unplaced", "hung", "dead"];

/** @param {Stream[]} streams */
export function drawStreams(streams) {
  drawTable("#streams", streams, "No streams.", [
    ["name", (stream) => stream.name],
    ["state", stateAndError],
    ["quality", qualityAndRendition],
    ["picture", (stream) => (stream.width ? `${stream.codec} ${stream.width}×${stream.height}` : stream.codec)],
    ["age, mean / p99", pictureAge],
    ["decoded", (stream) => stream.frames_decoded],
    ["late", (stream) => stream.frames_late],
    ["dropped", (stream) => stream.frames_dropped],
    ["cost", (stream) => formatMillis(stream.mean_cost_ms)],
    ["node", (stream) => stream.node],
    ["source", (stream) => stream.source],
    ["", (stream) => removeButton("streams", stream.name)],
  ]);
}

/** @param {Stream} stream */
function qualityAndRendition({ quality, rendition, rendition_reason: reason }) {
  const choice = rendition ? `${rendition}: ${reason?.replaceAll("_", " ")}` : "";
  return html("div", {}, html("span", {}, quality), html("small", { class: "faint" }, choice));
}

/** @param {Stream} stream */
function pictureAge({ last_interval: age }) {
  return age.p99_picture_age_ms ? `${age.mean_picture_age_ms.toFixed(0)} / ${age.p99_picture_age_ms.toFixed(0)} ms` : "";
}

/** @param {Stream | Vision} subject */
function stateAndError({ state, error }) {
  const flaggedState = flagged(state, BAD_STATES.includes(state));
  return html("div", {}, flaggedState, html("small", { class: "faint" }, error ?? ""));
}

/** @param {Vision[]} tasks */
export function drawVision(tasks) {
  drawTable("#vision", tasks, "No vision tasks. A [[vision]] table in the configuration adds one.", [
    ["name", (task) => task.name],
    ["state", stateAndError],
    ["stream", (task) => task.stream],
    ["CPU", (task) => task.cpu],
    ["jobs", (task) => task.jobs],
    ["results", (task) => task.results],
    ["skipped", (task) => task.pictures_skipped],
    ["cost", (task) => formatMillis(task.mean_cost_ms)],
    ["delay", (task) => formatMillis(task.mean_delay_ms)],
    ["restarts", (task) => flagged(task.restarts, task.restarts > 0)],
  ]);
}

/** @param {Task[]} tasks */
export function drawTasks(tasks) {
  drawTable("#tasks", tasks, "No hard tasks.", [
    ["name", (task) => task.name],
    ["state", (task) => flagged(task.state, task.state !== "running")],
    ["cost", (task) => `${task.cost_ms} ms`],
    ["worst measured", (task) => (task.max_cost_ms ? formatMillis(task.max_cost_ms) : "")],
    ["period", (task) => `${task.period_ms} ms${task.sporadic ? ", sporadic" : ""}`],
    ["deadline", (task) => `${task.deadline_ms} ms`],
    ["CPU", (task) => task.cpu],
    ["jobs", (task) => task.jobs],
    ["missed", (task) => flagged(task.missed, task.missed > 0)],
    ["by the host", (task) => task.missed_by_host],
    ["p99 start", (task) => formatMillis(task.p99_start_ms)],
    ["p99 response", (task) => formatMillis(task.p99_response_ms)],
    ["worst response", (task) => formatMillis(task.max_response_ms)],
    ["", (task) => removeButton("tasks", task.name)],
  ]);
}

/** @param {ClusterNode[]} nodes */
export function drawNodes(nodes) {
  drawTable("#nodes", nodes, "No nodes.", [
    ["name", nodeLink],
    ["state", (node) => flagged(node.state, node.state !== "up")],
    ["lanes", (node) => node.lanes],
    ["spare CPUs", (node) => node.spare_cpu.toFixed(2)],
    ["spare memory", (node) => formatBytes(node.spare_memory_bytes)],
    ["streams", (node) => node.streams],
  ]);
}

/** @param {ClusterNode} node */
function nodeLink(node) {
  const href = dashboardURL(node);
  return href ? html("a", { href }, node.name) : node.name;
}

/**
 * @param {ClusterEvent[]} events The oldest comes first, and is shown last.
 * @param {Cluster} cluster
 */
export function drawEvents(events, cluster) {
  drawTable("#events", events.toReversed(), "No events.", [
    ["time", (event) => formatTime(event.time)],
    ["event", (event) => event.kind],
    ["stream", (event) => event.stream],
    ["detail", (event) => html("small", {}, event.detail)],
    ["task", taskReaction],
    ["node", (event) => event.node],
    ["still", (event) => stillLink(event, cluster)],
  ]);
}

/** @param {ClusterEvent} event */
function taskReaction(event) {
  return event.reaction_ms ? `${event.task}, done in ${formatMillis(event.reaction_ms)}` : event.task;
}

/**
 * Links to an event's still. Only this node's are shown in place, because the page may load no other origin's images.
 * @param {ClusterEvent} event
 * @param {Cluster} cluster
 */
function stillLink(event, cluster) {
  const href = apiURL(cluster, event.node, `events/${encodeURIComponent(event.id)}/still.jpg`);
  if (!event.has_still || !href) {
    return "";
  }
  const content = event.node === cluster.self ? html("img", { src: href, alt: "still" }) : "open";
  return html("a", { href }, content);
}

/**
 * @param {Recording[]} recordings The oldest comes first, and is shown last.
 * @param {Cluster} cluster
 */
export function drawRecordings(recordings, cluster) {
  drawTable("#recordings", recordings.toReversed(), "No recordings. --store DIR turns recording on.", [
    ["start", (recording) => formatTime(recording.start)],
    ["stream", (recording) => recording.stream],
    ["length", recordingLength],
    ["frames", (recording) => recording.frames],
    ["size", (recording) => formatBytes(recording.bytes)],
    ["node", (recording) => recording.node],
    ["", (recording) => downloadLink(recording, cluster)],
  ]);
}

/** @param {Recording} recording */
function recordingLength(recording) {
  const seconds = (Date.parse(recording.end) - Date.parse(recording.start)) / 1000;
  return `${seconds.toFixed(1)} s`;
}

/**
 * @param {Recording} recording
 * @param {Cluster} cluster
 */
function downloadLink(recording, cluster) {
  const href = apiURL(cluster, recording.node, `recordings/${recording.id}`);
  return href ? html("a", { href }, "Download") : "";
}

/**
 * Returns the URL of a path in one node's API, or "" if that node serves none. Stills and recordings must be fetched
 * from the node that holds them.
 * @param {Cluster} cluster
 * @param {string} nodeName
 * @param {string} path
 */
function apiURL(cluster, nodeName, path) {
  const node = cluster.nodes.find(({ name }) => name === nodeName);
  const base = nodeName === cluster.self ? "." : dashboardURL(node);
  return base ? `${base}/api/v1/${path}` : "";
}

/**
 * Returns the URL of a node's dashboard, or "". Each node reports its own, so only HTTP and HTTPS are trusted.
 * @param {ClusterNode | undefined} node
 */
function dashboardURL(node) {
  return node && /^https?:\/\//.test(node.url) ? node.url : "";
}

/**
 * Returns a button whose click forms.js handles.
 * @param {"streams" | "tasks"} collection
 * @param {string} name
 */
function removeButton(collection, name) {
  const path = `${collection}/${encodeURIComponent(name)}`;
  return html("button", { "data-remove": path, "aria-label": `Remove ${name}` }, "Remove");
}

/**
 * @param {string | number} text
 * @param {boolean} bad
 */
function flagged(text, bad) {
  return html("span", bad ? { class: "bad" } : {}, text);
}
