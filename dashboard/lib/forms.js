// Reads a form as the API's parameters.

import { asNumber } from "./guess.js";

/**
 * A time field is in UTC and shows whole seconds. Left as it was, it keeps the exact time that a link gave it.
 * @param {HTMLInputElement} field
 */
function timeOf({ value, defaultValue, dataset }) {
  if (!value) return "";
  const time = Date.parse(`${value}Z`);
  if (dataset.exact && time === Date.parse(`${defaultValue}Z`)) return dataset.exact;
  return `${new Date(time).toISOString().slice(0, 19)}Z`;
}

/**
 * A field whose name is several words, as "afi safi", gives a parameter for each.
 * @param {HTMLFormElement} form
 * @returns {Record<string, string>}
 */
export function valuesOf(form) {
  const pairs = [...new FormData(form)].flatMap(([name, given]) => {
    const field = form.elements.namedItem(name);
    const value = String(given).trim();
    if (field instanceof HTMLInputElement && field.type === "datetime-local") return [[name, timeOf(field)]];
    if (name.endsWith("_asn")) return [[name, String(asNumber(value) ?? value)]];
    if (name.includes(" ")) return name.split(" ").map((part, place) => [part, value.split(" ")[place] ?? ""]);
    return [[name, value]];
  });
  return Object.fromEntries(pairs);
}
