// This module builds the page's elements. Names and messages come from users and cameras, so they enter the page as
// text and never as markup.

/** @typedef {Node | string | number} Child */
/** @typedef {Record<string, string | number>} Attributes */

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, String(value));
  }
  element.append(...children.map((child) => (typeof child === "number" ? String(child) : child)));
  return element;
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS(SVG_NAMESPACE, tag), attributes, children);
}

/**
 * Returns an element that index.html is known to have.
 * @param {string} selector
 */
export function find(selector) {
  return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/**
 * A column has a heading, and a function that gives an item's cell.
 * @template T
 * @typedef {[heading: string, cellOf: (item: T) => Child]} Column
 */

/**
 * Fills a table with a row for each item.
 * @template T
 * @param {string} selector
 * @param {T[]} items
 * @param {string} whenEmpty This text takes the place of a table with no items.
 * @param {Column<T>[]} columns
 */
export function drawTable(selector, items, whenEmpty, columns) {
  if (items.length === 0) {
    updateRows(find(selector), [html("tr", {}, html("td", { class: "faint" }, whenEmpty))]);
    return;
  }
  const headings = html("tr", {}, ...columns.map(([heading]) => html("th", {}, heading)));
  const rows = items.map((item) => html("tr", {}, ...columns.map(([, cellOf]) => html("td", {}, cellOf(item)))));
  updateRows(find(selector), [headings, ...rows]);
}

/**
 * Gives a table new rows. While their number stays the same, only the cells that differ are replaced, so that a button
 * keeps the focus and a picture is not loaded again.
 * @param {HTMLElement} table
 * @param {HTMLElement[]} rows
 */
function updateRows(table, rows) {
  if (table.children.length !== rows.length) {
    table.replaceChildren(...rows);
    return;
  }
  for (const [y, row] of rows.entries()) {
    // The cells are copied to an array, because replaceWith takes them out of the row.
    for (const [x, cell] of [...row.children].entries()) {
      const oldCell = table.children[y].children[x];
      if (!oldCell.isEqualNode(cell)) {
        oldCell.replaceWith(cell);
      }
    }
  }
}
