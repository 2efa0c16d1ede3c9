// This module starts the dashboard, and keeps it up to date by polling the API.

/** @import { Status, Stream, TileLayout, Timeline } from "./api.js" */
import { getJSON, messageOf, poll } from "./api.js";
import { drawCharts } from "./charts.js";
import { find, html } from "./dom.js";
import { bindForms, followAdmission, readFilter } from "./forms.js";
import { drawLanes, drawMemory } from "./lanes.js";
import { drawTileLabels, refreshMosaic } from "./mosaic.js";
import { drawEvents, drawNodes, drawRecordings, drawStreams, drawTasks, drawVision } from "./tables.js";

const MOSAIC_PAUSE_MS = 100;
const STATUS_PAUSE_MS = 1000;
const CHARTED_INTERVALS = 60;
const LISTED_RESULTS = 50;

/**
 * Shows a banner above the page, or hides it if the text is empty.
 * @param {string} text
 */
function showTrouble(text) {
  const banner = find("#trouble");
  banner.textContent = text;
  banner.hidden = text === "";
}

/** @param {unknown} error */
function showNotLive(error) {
  showTrouble(`Not live: ${messageOf(error)}`);
}

/** @param {Status} status */
function drawHeadline(status) {
  const mode = status.realtime ? "real time" : "best effort: no real-time privilege";
  const missed = status.hard.reduce((sum, task) => sum + task.missed, 0);
  const utilization = status.intervals.at(-1)?.cpu_utilization ?? 0;
  find("#headline").replaceChildren(
    html("li", {}, `node ${status.node}`),
    html("li", {}, `policy ${status.policy}`),
    html("li", { class: status.realtime ? "" : "bad" }, mode),
    html("li", { class: missed > 0 ? "bad" : "" }, `${missed} hard deadlines missed`),
    html("li", {}, `CPU ${Math.round(100 * utilization)}%`),
  );
}

/** Redraws everything but the mosaic. The searches come last, because they may wait for other nodes. */
async function refreshStatus() {
  /** @type {[Status, Timeline, TileLayout, Stream[]]} */
  const [status, timeline, tiles, streams] = await Promise.all([
    getJSON(`status?intervals=${CHARTED_INTERVALS}`),
    getJSON("timeline"),
    getJSON("tiles"),
    getJSON("streams"),
  ]);
  drawHeadline(status);
  drawTileLabels(tiles);
  drawCharts(status.intervals);
  drawLanes(status.lanes, timeline);
  drawMemory(status.memory);
  drawStreams(streams);
  drawVision(status.vision);
  drawTasks(status.hard);
  followAdmission(streams);
  showTrouble(status.store?.error ? `Recording: ${status.store.error}` : "");
  await refreshSearches(status.node);
}

/** @param {string} self This is the name of the node that serves the page. */
async function refreshSearches(self) {
  const query = new URLSearchParams({ limit: String(LISTED_RESULTS), ...readFilter() });
  const [nodes, events, recordings] = await Promise.all([
    getJSON("nodes"),
    getJSON(`events?${query}`),
    getJSON(`recordings?${query}`),
  ]);
  drawNodes(nodes);
  drawEvents(events, { nodes, self });
  drawRecordings(recordings, { nodes, self });
}

bindForms();
poll(refreshMosaic, MOSAIC_PAUSE_MS, showNotLive);
poll(refreshStatus, STATUS_PAUSE_MS, showNotLive);
