import { html, size, table } from "./dom.js";

/** @type {(kind: string, name: string) => HTMLElement} */
const removeButton = (kind, name) =>
  html("button", { "data-remove": `${kind}/${encodeURIComponent(name)}`, "aria-label": `Remove ${name}` }, "Remove");

/** @param {string} time */
const local = (time) => new Date(time).toLocaleString();

/** @type {(text: string | number, bad: boolean) => HTMLElement} */
const flagged = (text, bad) => html("span", bad ? { class: "bad" } : {}, text);

/** @param {import("./api.js").Stream[]} streams */
export function drawStreams(streams) {
  table("#streams", ["name", "state", "quality", "picture", "decoded", "late", "dropped", "cost", "node", "source", ""], streams.map((s) => [
    s.name,
    html("div", {}, flagged(s.state, ["refused", "failed", "unplaced"].includes(s.state)), html("small", { class: "faint" }, s.error ?? "")),
    s.quality, s.width ? `${s.codec} ${s.width}×${s.height}` : s.codec,
    s.frames_decoded, s.frames_late, s.frames_dropped, `${s.mean_cost_ms.toFixed(2)} ms`, s.node, s.source, removeButton("streams", s.name),
  ]), "No streams.");
}

/** @param {import("./api.js").Task[]} tasks */
export function drawTasks(tasks) {
  table("#tasks", ["name", "state", "cost", "period", "deadline", "CPU", "jobs", "missed", "worst response", ""], tasks.map((t) => [
    t.name, flagged(t.state, t.state !== "running"), `${t.cost_ms} ms`, `${t.period_ms} ms${t.sporadic ? ", sporadic" : ""}`, `${t.deadline_ms} ms`,
    t.cpu, t.jobs, flagged(t.missed, t.missed > 0), `${t.max_response_ms.toFixed(2)} ms`, removeButton("tasks", t.name),
  ]), "No hard tasks.");
}

/** @type {(node: import("./api.js").Member | undefined) => string} */
const addressOf = (node) => (node && /^https?:\/\//.test(node.url) ? node.url : "");

/** @param {import("./api.js").Member[]} nodes */
export function drawNodes(nodes) {
  table("#nodes", ["name", "state", "lanes", "spare CPUs", "spare memory", "streams"], nodes.map((n) => [
    addressOf(n) ? html("a", { href: addressOf(n) }, n.name) : n.name,
    flagged(n.state, n.state !== "up"), n.lanes, n.spare_cpu.toFixed(2), size(n.spare_memory_bytes), n.streams,
  ]), "No nodes.");
}

/**
 * Stills and recordings are fetched from the node that holds them.
 * @param {import("./api.js").Happening[]} events
 * @param {import("./api.js").Recording[]} recordings
 * @param {import("./api.js").Member[]} nodes
 * @param {string} self this node's name
 */
export function drawStored(events, recordings, nodes, self) {
  /** @type {(node: string, path: string, content: (href: string) => Node | string) => Node | string} */
  const link = (node, path, content) => {
    const base = node === self ? "." : addressOf(nodes.find((n) => n.name === node));
    return base ? html("a", { href: `${base}/api/v1/${path}` }, content(`${base}/api/v1/${path}`)) : "";
  };
  table("#events", ["time", "event", "stream", "detail", "hard task", "node", "still"], events.toReversed().map((e) => [
    local(e.time), e.kind, e.stream, html("small", {}, e.detail), e.reaction_ms ? `${e.task}, done in ${e.reaction_ms.toFixed(2)} ms` : e.task, e.node,
    e.has_still ? link(e.node, `events/${encodeURIComponent(e.id)}/still.jpg`, (src) => (e.node === self ? html("img", { src, alt: "still" }) : "open")) : "",
  ]), "No events.");
  table("#recordings", ["start", "stream", "length", "frames", "size", "node", ""], recordings.toReversed().map((r) => [
    local(r.start), r.stream, `${((Date.parse(r.end) - Date.parse(r.start)) / 1000).toFixed(1)} s`, r.frames, size(r.bytes), r.node,
    link(r.node, `recordings/${r.id}`, () => "Download"),
  ]), "No recordings. --store DIR turns recording on.");
}
