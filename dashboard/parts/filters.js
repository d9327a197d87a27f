// Forms whose fields are the parameters in the view's URL.

import { ago } from "../lib/clock.js";
import { html } from "../lib/dom.js";
import { routerNames } from "../lib/known.js";
import { here, hrefWith } from "../lib/place.js";
import { spaced } from "../lib/words.js";

/** @type {Record<string, number>} seconds */
export const PERIODS = { "5m": 300, "15m": 900, "1h": 3600, "6h": 21600, "24h": 86400, "7d": 604800, "30d": 2592000 };

/**
 * The API's parameters for a URL's, whose `period` counts back from now.
 * @param {Record<string, string>} query
 * @returns {Query}
 */
export function withPeriod({ period, ...query }) {
  return { since: PERIODS[period] && ago(PERIODS[period]), ...query };
}

/**
 * @param {string} name
 * @param {string} label
 * @param {string} example
 * @param {Attributes} more
 */
export function textField(name, label, example, more = {}) {
  const value = here().query[name] ?? "";
  const input = html("input", {
    type: "search",
    name,
    value,
    placeholder: example,
    autocomplete: "off",
    spellcheck: "false",
    ...more,
  });
  return html("label.grow", {}, label, input);
}

export function searchField(hint = "Router, peer, name, VRF or AS") {
  return textField("q", "Search", hint);
}

/**
 * A value that came with a link is offered too, or the next search would drop it.
 * @param {string} name that of a parameter, or of several with spaces between
 * @param {string} label
 * @param {string[] | Record<string, string>} values with their titles, if those are other words
 * @param {string} unset what leaving it out means
 */
export function choiceField(name, label, values, unset = "any") {
  const chosen = name.replace(/\S+/g, (part) => here().query[part] ?? "").trimEnd();
  const titles = new Map(
    Array.isArray(values) ? values.map((value) => [value, spaced(value)]) : Object.entries(values),
  );
  const option = (/** @type {string} */ value) =>
    html(
      "option",
      { value, "data-key": value, selected: value === chosen },
      value ? (titles.get(value) ?? value) : unset,
    );
  return html("label", {}, label, html("select", { name }, [...new Set(["", ...titles.keys(), chosen])].map(option)));
}

export function routerField() {
  const byName = [...routerNames].sort(([, a], [, b]) => a.localeCompare(b, "en", { numeric: true }));
  return choiceField("router_id", "Router", Object.fromEntries(byName));
}

/**
 * @param {string} name
 * @param {string} label
 */
export function timeField(name, label) {
  const exact = here().query[name];
  const time = Date.parse(exact);
  const value = Number.isNaN(time) ? "" : new Date(time).toISOString().slice(0, 19);
  return html("label", {}, label, html("input", { type: "datetime-local", step: 1, name, value, "data-exact": exact }));
}

/**
 * Buttons that set a time field and search at once.
 * @param {string} name
 * @param {string} label
 * @param {boolean} withNow
 */
export function timeShortcuts(name, label, withNow) {
  const button = (/** @type {string} */ words, /** @type {number} */ seconds) =>
    html("button", { type: "button", "data-action": "set-time", "data-name": name, "data-seconds": seconds }, words);
  return html(
    "div.shortcuts",
    { role: "group", "aria-label": label },
    withNow && button("Now", 0),
    ["5m", "1h", "24h"].map((period) => button(`${period} ago`, PERIODS[period])),
  );
}

/** @param {Element[]} controls */
function namesIn(controls) {
  const fields = controls.flatMap((control) => [...control.querySelectorAll("[name]")]);
  return fields.flatMap((field) => field.getAttribute("name")?.split(" "));
}

/**
 * Fields that are folded away unless one of them is in use.
 * @param {Element[]} controls
 */
export function moreFilters(...controls) {
  const fields = html("div.fields", {}, controls);
  const inUse = namesIn(controls).some((name) => here().query[name ?? ""]);
  return inUse ? html("div.more", {}, fields) : html("details.more", {}, html("summary", {}, "More filters"), fields);
}

/** @param {Element[]} controls */
export function filters(...controls) {
  const named = ["cursor", "count", ...namesIn(controls)];
  // Parameters that came with a link, and have no field, can be seen and taken away.
  const chips = Object.entries(here().query)
    .filter(([name]) => !named.includes(name))
    .map(([name, value]) =>
      html(
        "a.button",
        { href: hrefWith({ [name]: null }), title: "Remove this filter" },
        name === "router_id" ? `router: ${routerNames.get(value) ?? value} ✕` : `${spaced(name)}: ${value} ✕`,
      ),
    );
  const isMore = (/** @type {Element} */ control) => control.matches(".more");
  return html(
    "form.filters",
    { role: "search", "data-action": "filter" },
    controls.filter((control) => !isMore(control)),
    html("button.primary", {}, "Search"),
    chips,
    controls.filter(isMore),
  );
}
