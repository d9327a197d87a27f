// Forms whose fields are the parameters in the view's URL.

import { html } from "../lib/dom.js";
import { here, hrefWith } from "../lib/place.js";
import { spaced } from "../lib/words.js";

/** @type {Record<string, number>} seconds */
export const PERIODS = { "5m": 300, "15m": 900, "1h": 3600, "6h": 21600, "24h": 86400, "7d": 604800 };

/**
 * @param {string} name
 * @param {string} label
 * @param {string} example
 */
export function textField(name, label, example) {
  const value = here().query[name] ?? "";
  const input = html("input", {
    type: "search",
    name,
    value,
    placeholder: example,
    autocomplete: "off",
    spellcheck: "false",
  });
  return html("label.grow", {}, label, input);
}

export function searchField(hint = "Router, peer or AS number") {
  return textField("q", "Search", hint);
}

/**
 * @param {string} name
 * @param {string} label
 * @param {string[]} values
 * @param {string} unset what leaving it out means
 */
export function choiceField(name, label, values, unset = "any") {
  const option = (/** @type {string} */ value) =>
    html("option", { value, selected: value === (here().query[name] ?? "") }, spaced(value) || unset);
  return html("label", {}, label, html("select", { name }, ["", ...values].map(option)));
}

/** @param {Element[]} controls */
export function filters(...controls) {
  const named = controls.map((control) => control.querySelector("[name]")?.getAttribute("name"));
  // Parameters that came with a link, and have no field, can be seen and taken away.
  const chips = Object.entries(here().query)
    .filter(([name]) => name !== "cursor" && !named.includes(name))
    .map(([name, value]) =>
      html(
        "a.button",
        { href: hrefWith({ [name]: null }), title: "Remove this filter" },
        `${spaced(name)}: ${value} ✕`,
      ),
    );
  return html(
    "form.filters",
    { role: "search", "data-action": "filter" },
    controls,
    html("button.primary", {}, "Search"),
    chips,
  );
}
