// This module shows the mosaic, which the server composes, and lays the streams' names over it.

/** @import { TileLayout } from "./api.js" */
import { request } from "./api.js";
import { find, html } from "./dom.js";

/** This is the ETag of the mosaic on show. Its first value matches none that the server gives. */
let shownTag = '""';

/** Fetches and shows the mosaic, if the server has a newer one. */
export async function refreshMosaic() {
  const response = await request("mosaic.jpg", { headers: { "If-None-Match": shownTag } });
  if (response.status === 304) {
    return;
  }
  const image = /** @type {HTMLImageElement} */ (find("#mosaic img"));
  const oldURL = image.src;
  image.src = URL.createObjectURL(await response.blob());
  shownTag = response.headers.get("ETag") ?? shownTag;
  await image.decode();
  URL.revokeObjectURL(oldURL);
}

/** @param {TileLayout} layout */
export function drawTileLabels(layout) {
  const labels = layout.tiles.map(({ name, stale }) => {
    const text = stale ? `${name} · stale` : name;
    return html("div", { class: stale ? "stale" : "" }, html("span", {}, text));
  });
  const grid = find("#tiles");
  grid.style.gridTemplateColumns = `repeat(${layout.columns}, minmax(0, 1fr))`;
  grid.replaceChildren(...labels);
}
