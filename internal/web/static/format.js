// This module turns the API's numbers and times into text.

const BYTE_UNITS = ["B", "KiB", "MiB", "GiB"];

/** @param {number} bytes */
export function formatBytes(bytes) {
  const powerOf1024 = Math.floor(Math.log2(Math.max(bytes, 1)) / 10);
  const unit = Math.min(powerOf1024, BYTE_UNITS.length - 1);
  const decimals = unit === 0 ? 0 : 1;
  return `${(bytes / 1024 ** unit).toFixed(decimals)} ${BYTE_UNITS[unit]}`;
}

/** @param {number} ms */
export function formatMillis(ms) {
  return `${ms.toFixed(2)} ms`;
}

/**
 * Gives an RFC 3339 time in the browser's language and time zone.
 * @param {string} time
 */
export function formatTime(time) {
  return new Date(time).toLocaleString();
}
