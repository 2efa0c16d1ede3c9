// All text enters the page through these helpers, as text and never as markup.

/** @typedef {Node | string | number} Child */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children.map((child) => (typeof child === "number" ? String(child) : child)));
  return element;
}

/** @type {(tag: string, attributes?: Record<string, string | number>, ...children: Child[]) => HTMLElement} */
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Record<string, string | number>, ...children: Child[]) => SVGElement} */
export const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {string} selector */
export const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

/**
 * Fills a table, leaving alone the cells that have not changed, so that a button
 * keeps the focus and a picture is not loaded again.
 * @param {string} selector
 * @param {string[]} columns
 * @param {Child[][]} rows
 * @param {string} whenEmpty
 */
export function table(selector, columns, rows, whenEmpty) {
  const body = rows.map((cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell))));
  const all = rows.length
    ? [html("tr", {}, ...columns.map((name) => html("th", {}, name))), ...body]
    : [html("tr", {}, html("td", { class: "faint" }, whenEmpty))];
  const element = find(selector);
  if (element.children.length !== all.length) return element.replaceChildren(...all);
  all.forEach((row, y) =>
    [...row.children].forEach((cell, x) => {
      const old = element.children[y].children[x];
      if (!old.isEqualNode(cell)) old.replaceWith(cell);
    }),
  );
}

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 3);
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB"][power]}`;
}
