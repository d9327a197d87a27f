// Numbers and times as text. Times are UTC, as in the events and the logs.

import { age, now } from "./clock.js";

export const UNKNOWN = "–";
const grouped = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });

/** @param {number | undefined} value */
export function count(value) {
  return value == null ? UNKNOWN : grouped.format(value);
}

/**
 * @param {number | undefined} value
 * @param {string} noun
 */
export function plural(value, noun) {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/**
 * Rounds down: 100% means all.
 * @param {number} share
 */
export function percent(share) {
  return `${Math.floor(share * 100 + 1e-9)}%`;
}

/** @param {number} value */
export function bytes(value) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, value)) / 10));
  return `${(value / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** @param {number | undefined} microseconds */
export function duration(microseconds) {
  if (microseconds == null) return UNKNOWN;
  const seconds = Math.floor(microseconds / 1e6);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (microseconds < 1000) return `${Math.floor(microseconds)} µs`;
  if (seconds < 1) return `${Math.floor(microseconds / 1000)} ms`;
  if (seconds < 10) return `${Math.floor(microseconds / 1e5) / 10} s`;
  if (minutes < 1) return `${seconds} s`;
  if (hours < 1) return `${minutes} min ${seconds % 60} s`;
  return hours < 24 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

/** @param {string} time */
export function since(time) {
  return duration(Math.ceil(age(time) / 1e6) * 1e6);
}

/**
 * Leaves out the date if it is today's.
 * @param {string | undefined} time
 */
export function moment(time) {
  if (!time || Number.isNaN(Date.parse(time))) return UNKNOWN;
  const utc = new Date(time).toISOString();
  const today = new Date(now()).toISOString().slice(0, 10);
  return `${utc.startsWith(today) ? "" : `${utc.slice(0, 10)} `}${utc.slice(11, 19)}`;
}

/** @param {string} sentence one of the collector's, whose times are in RFC 3339 */
export function withPlainTimes(sentence) {
  return sentence.replace(/\d{4}-\d\d-\d\dT[\d:]{8}\.\d{6}Z/g, (time) => `${moment(time)} UTC`);
}

/**
 * The label of a place on an axis of time, as exact as its length calls for.
 * @param {Span} span
 * @param {number} step from 0 to 1
 */
export function tick({ from, to }, step) {
  const time = new Date(from + (to - from) * step).toISOString();
  return to - from > 86400e3 ? time.slice(5, 16).replace("T", " ") : time.slice(11, to - from > 900e3 ? 16 : 19);
}

/** @param {unknown} value a decoded field of any shape @returns {string} */
export function fields(value) {
  if (Array.isArray(value)) return value.map(fields).join("; ");
  if (typeof value !== "object" || !value) return String(value);
  return Object.entries(value)
    .map(([name, member]) => `${name.replaceAll("_", " ")} ${fields(member)}`)
    .join(", ");
}
