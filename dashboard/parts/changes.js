// The routes that a window added, removed or changed. Each opens to show it before and after.

import { attributeTitle, attributesOf, differencesInWords, differs, markedWords } from "../lib/attributes.js";
import { html } from "../lib/dom.js";
import { unreachableWord } from "../lib/effect.js";
import { fields } from "../lib/format.js";
import { badge, link, muted } from "./basics.js";
import { prefixHref } from "./routes.js";

/** @param {Route} route */
function nameOf({ prefix, rd, path_id, route_type, nlri }) {
  const parts = [
    prefix,
    rd && `RD ${rd}`,
    route_type != null && `type ${route_type}`,
    nlri && fields(nlri),
    path_id != null && `path ${path_id}`,
  ];
  return parts.filter(Boolean).join(" · ");
}

/**
 * @param {"del" | "ins"} mark
 * @param {unknown} value
 * @param {unknown} other
 */
function side(mark, value, other) {
  if (value == null) return muted("none");
  return markedWords(value, other).map(({ word, differs }, place) => [
    place > 0 && " ",
    differs ? html(mark, {}, word) : word,
  ]);
}

/**
 * @param {Route} route
 * @param {string} set
 */
export function beforeAndAfter(route, set) {
  const cell = (/** @type {string} */ role, /** @type {Child} */ content) => html("div", { role }, content);
  const titles = ["", set === "added" ? "Before: no route" : "Before", isGone(set) ? "After: no route" : "After"];
  // Where one side has no route its heading says so, and to mark every word would only make them hard to read.
  const row = (/** @type {Difference} */ { attribute, before, after }) =>
    html(
      "div",
      { role: "row" },
      cell("rowheader", attributeTitle(attribute)),
      cell("cell", set !== "added" && side("del", before, isGone(set) ? before : after)),
      cell("cell", !isGone(set) && side("ins", after, set === "added" ? after : before)),
    );
  const head = titles.map((title) => cell("columnheader", title));
  return html("div.sides", { role: "table" }, html("div", { role: "row" }, head), attributesOf(route).map(row));
}

/** @param {string} set */
function isGone(set) {
  return set === "removed" || set === "unreachable";
}

/**
 * @param {Route} route
 * @param {string} set
 */
export function gist(route, set) {
  if (set === "changed") return differencesInWords(attributesOf(route).filter(differs));
  const path = isGone(set) ? route.previous?.as_path : route.as_path;
  return Array.isArray(path) && path.length > 0 && `AS path ${path.join(" ")}`;
}

/**
 * @param {Route[]} routes
 * @param {string} set added, removed, changed or unreachable
 * @param {string} view
 */
export function changeList(routes, set, view) {
  const entry = (/** @type {Route} */ route) =>
    html(
      "details",
      { "data-key": `${view} ${set} ${nameOf(route)}`, open: routes.length === 1 },
      html(
        "summary",
        {},
        html("strong", {}, nameOf(route)),
        " ",
        muted(gist(route, set)),
        " ",
        set === "removed" && route.unreachable && badge(unreachableWord(view), "warning"),
        route.rpki === "invalid" && [" ", badge("RPKI invalid", "bad")],
      ),
      beforeAndAfter(route, set),
      route.prefix && html("p", {}, link(prefixHref(route), "This prefix now, and its history")),
    );
  return html("div.changes", { "data-key": "changes" }, routes.map(entry));
}
