// The part of the API that the dashboard uses; openapi.json has all of it.

/**
 * @typedef {{name: string, source: string, node: string, state: string, error?: string, codec: string, width: number,
 *   height: number, quality: string, frames_decoded: number, frames_late: number, frames_dropped: number, mean_cost_ms: number}} Stream
 * @typedef {{name: string, cost_ms: number, period_ms: number, deadline_ms: number, sporadic: boolean, cpu: number,
 *   state: string, jobs: number, missed: number, max_response_ms: number}} Task
 * @typedef {{end_ms: number, frames_decoded: number, frames_ideal: number, mean_tardiness_ms: number,
 *   cpu_utilization: number, dropped_by_reason: Record<string, number>}} Interval
 * @typedef {{cpu: number, server_period_ms: number, hard_budget_ms: number, media_budget_ms: number}} Lane
 * @typedef {{size_bytes: number, used_bytes: number}} Region
 * @typedef {{node: string, policy: string, realtime: boolean, hard: Task[], intervals: Interval[], lanes: Lane[],
 *   memory: Record<string, Region>, store?: {error?: string}}} Status
 * @typedef {{start_ms: number, end_ms: number, slices: {cpu: number, name: string, hard: boolean, start_ms: number, end_ms: number}[]}} Timeline
 * @typedef {{columns: number, tiles: {name: string, stale: boolean}[]}} Tiles
 * @typedef {{name: string, url: string, lanes: number, spare_cpu: number, spare_memory_bytes: number, streams: number, state: string}} Member
 * @typedef {{id: string, time: string, node: string, kind: string, stream: string, task: string, detail: string,
 *   reaction_ms: number, has_still: boolean}} Happening
 * @typedef {{id: number, node: string, stream: string, codec: string, start: string, end: string, frames: number, bytes: number}} Recording
 */

/**
 * Calls the API, and throws its error message.
 * @param {string} path
 * @param {RequestInit} [options]
 */
export async function request(path, options) {
  // A login in the page's address must not get into a request's.
  const url = new URL(`api/v1/${path}`, location.origin + location.pathname);
  const response = await fetch(url, { signal: AbortSignal.timeout(10000), ...options });
  if (response.status >= 400) throw new Error((await response.json()).error);
  return response;
}

/**
 * @param {string} path
 * @returns {Promise<any>}
 */
export const get = async (path) => (await request(path)).json();

/**
 * Repeats a step with a pause after each, so that a slow link never builds a
 * queue. A hidden page asks for nothing.
 * @param {() => Promise<void>} step
 * @param {number} pause in milliseconds
 * @param {(error: unknown) => void} onError
 */
export async function poll(step, pause, onError) {
  for (;;) {
    if (!document.hidden) await step().catch(onError);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}
