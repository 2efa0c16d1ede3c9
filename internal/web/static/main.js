import { get, poll, request } from "./api.js";
import { drawIntervals, drawLanes } from "./charts.js";
import { find, html } from "./dom.js";
import { bindForms, fieldsOf, followAdmission, messageOf } from "./forms.js";
import { drawNodes, drawStored, drawStreams, drawTasks } from "./tables.js";

/** @param {string} text */
function showTrouble(text) {
  Object.assign(find("#trouble"), { textContent: text, hidden: !text });
}

/** @param {unknown} error */
const onError = (error) => showTrouble(`Not live: ${messageOf(error)}`);

let mosaicTag = '""';

async function refreshMosaic() {
  const response = await request("mosaic.jpg", { headers: { "If-None-Match": mosaicTag } });
  if (response.status === 304) return;
  const image = /** @type {HTMLImageElement} */ (find("#mosaic img"));
  const old = image.src;
  image.src = URL.createObjectURL(await response.blob());
  mosaicTag = response.headers.get("ETag") ?? mosaicTag;
  await image.decode();
  URL.revokeObjectURL(old);
}

async function refreshStatus() {
  /** @type {[import("./api.js").Status, import("./api.js").Timeline, import("./api.js").Tiles, import("./api.js").Stream[]]} */
  const [status, timeline, tiles, streams] = await Promise.all([get("status?intervals=60"), get("timeline"), get("tiles"), get("streams")]);
  const missed = status.hard.reduce((sum, task) => sum + task.missed, 0);
  find("#headline").replaceChildren(
    html("li", {}, `node ${status.node}`),
    html("li", {}, `policy ${status.policy}`),
    html("li", { class: status.realtime ? "" : "bad" }, status.realtime ? "real time" : "best effort: no real-time privilege"),
    html("li", { class: missed ? "bad" : "" }, `${missed} hard deadlines missed`),
    html("li", {}, `CPU ${Math.round(100 * (status.intervals.at(-1)?.cpu_utilization ?? 0))}%`),
  );
  find("#tiles").style.gridTemplateColumns = `repeat(${tiles.columns}, minmax(0, 1fr))`;
  find("#tiles").replaceChildren(...tiles.tiles.map((t) => html("div", { class: t.stale ? "stale" : "" }, html("span", {}, t.stale ? `${t.name} · stale` : t.name))));
  drawIntervals(status.intervals);
  drawLanes(status, timeline);
  drawStreams(streams);
  drawTasks(status.hard);
  followAdmission(streams);
  showTrouble(status.store?.error ? `Recording: ${status.store.error}` : "");

  const query = new URLSearchParams({ limit: "50", .../** @type {Record<string, string>} */ (fieldsOf("#filter")) });
  const [nodes, events, recordings] = await Promise.all([get("nodes"), get(`events?${query}`), get(`recordings?${query}`)]);
  drawNodes(nodes);
  drawStored(events, recordings, nodes, status.node);
}

bindForms();
poll(refreshMosaic, 100, onError);
poll(refreshStatus, 1000, onError);
