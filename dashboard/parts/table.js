// Tables, and the paging and export that go with them.

import { html } from "../lib/dom.js";
import { here, hrefWith, queryString } from "../lib/place.js";

/**
 * @template Item
 * @param {Column<Item>[]} columns
 * @param {Item[]} items
 * @param {(item: Item) => string | undefined} key
 */
export function table(columns, items, key) {
  const shown = columns.filter(({ when }) => !when || items.some(when));
  const row = (/** @type {Item} */ item) =>
    html(
      "tr",
      { "data-key": key(item) },
      shown.map(({ title, cell, style }) => html("td", { class: style, "data-title": title }, cell(item))),
    );
  const head = shown.map(({ title, style }) => html("th", { class: style, scope: "col" }, title));
  return html(
    "div.scroller",
    { "data-key": "table" },
    html("table", {}, html("thead", {}, html("tr", {}, head)), html("tbody", {}, items.map(row))),
  );
}

/**
 * @param {List<unknown>} list
 * @param {Query} pinned parameters that the next page must name
 */
export function pager({ next }, pinned = {}) {
  const later = Boolean(here().query.cursor);
  return (
    (later || next) &&
    html(
      "nav.pager",
      { "aria-label": "Pages" },
      later && html("a.button", { href: hrefWith({}), "data-key": "first" }, "First page"),
      next && html("a.button", { href: hrefWith({ ...pinned, cursor: next }), "data-key": "next" }, "Next page"),
    )
  );
}

/**
 * @param {"csv" | "mrt"} format
 * @param {string} path
 * @param {Query} query
 */
function exportButton(format, path, query) {
  const target = path + queryString({ ...query, cursor: null, limit: null, format });
  return html(
    "button",
    { type: "button", "data-action": "download", "data-target": target },
    `Export ${format.toUpperCase()}`,
  );
}

/**
 * @param {string} path
 * @param {Query} query
 */
export function csvButton(path, query = {}) {
  return exportButton("csv", path, query);
}

/** @param {Query} query of the looking glass */
export function mrtButton(query) {
  return exportButton("mrt", "routes", query);
}
