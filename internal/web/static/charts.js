import { find, html, size, svg } from "./dom.js";

const colours = ["#56b4e9", "#e69f00", "#2bc197", "#cc79a7", "#f0e442", "#e8833a", "#98a2b3"];

/**
 * @param {string} selector
 * @param {import("./api.js").Interval[]} intervals
 * @param {[string, (interval: import("./api.js").Interval) => number][]} series
 */
function lines(selector, intervals, series) {
  const most = Math.max(1, ...series.flatMap(([, value]) => intervals.map(value)));
  const step = 10 ** Math.floor(Math.log10(most)) / 2;
  const top = Math.ceil((most * 1.05) / step) * step;
  const plot = svg("svg", { viewBox: `0 0 ${Math.max(intervals.length - 1, 1)} ${top}`, preserveAspectRatio: "none", role: "img" });
  const legend = html("div", { class: "legend" });
  series.forEach(([name, value], i) => {
    const stroke = colours[i % colours.length];
    plot.prepend(svg("polyline", { stroke, points: intervals.map((interval, x) => `${x},${top - value(interval)}`).join(" ") }));
    const key = legend.appendChild(html("span", {}, `${name} ${intervals.slice(-1).map(value)}`));
    key.style.color = stroke;
  });
  const seconds = intervals.length ? (intervals[intervals.length - 1].end_ms - intervals[0].end_ms) / 1000 : 0;
  legend.append(html("span", { class: "faint" }, `${series.length ? "" : "none in "}the last ${Math.round(seconds)} s`));
  find(selector).replaceChildren(html("div", { class: "axis" }, html("span", {}, top), html("span", {}, 0)), plot, legend);
}

/** @param {import("./api.js").Interval[]} intervals */
export function drawIntervals(intervals) {
  lines("#decoded", intervals, [["decoded", (i) => i.frames_decoded], ["ideal", (i) => i.frames_ideal]]);
  lines("#tardiness", intervals, [["tardiness", (i) => i.mean_tardiness_ms]]);
  const reasons = [...new Set(intervals.flatMap((i) => Object.keys(i.dropped_by_reason)))].sort();
  lines("#drops", intervals, reasons.map((reason) => [reason, (i) => i.dropped_by_reason[reason] ?? 0]));
}

/**
 * @param {import("./api.js").Status} status
 * @param {import("./api.js").Timeline} timeline
 */
export function drawLanes(status, timeline) {
  const span = timeline.end_ms - timeline.start_ms;
  find("#lanes").replaceChildren(
    ...status.lanes.flatMap((lane) => [
      html("div", {}, `CPU ${lane.cpu}: every ${lane.server_period_ms.toFixed(1)} ms, `,
        html("span", { class: "hard" }, `${lane.hard_budget_ms.toFixed(2)} ms for hard tasks`), " and ",
        html("span", { class: "media" }, `${lane.media_budget_ms.toFixed(2)} ms for video`)),
      svg("svg", { viewBox: `0 0 ${span} 2`, preserveAspectRatio: "none", role: "img" },
        ...timeline.slices.filter((s) => s.cpu === lane.cpu).map((s) =>
          svg("rect", {
            x: s.start_ms - timeline.start_ms, width: Math.max(s.end_ms - s.start_ms - 0.1, 0.2),
            y: s.hard ? 0.1 : 1.05, height: 0.85, class: s.hard ? "hard" : "media",
          }, svg("title", {}, s.name)))),
    ]),
  );
  find("#memory").replaceChildren(
    ...Object.entries(status.memory).map(([name, r]) =>
      html("span", {}, `Region ${name.toUpperCase()}`, html("meter", { max: r.size_bytes, value: r.used_bytes }), `${size(r.used_bytes)} of ${size(r.size_bytes)}`)),
  );
}
