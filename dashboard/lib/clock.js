// The collector's time. A wall screen's own clock may be wrong.

let offset = 0;

/** @param {string} time */
export function setClock(time) {
  offset = Date.parse(time) - Date.now();
}

/** In milliseconds. */
export function now() {
  return Date.now() + offset;
}

/**
 * In microseconds.
 * @param {string} time
 */
export function age(time) {
  return Math.max(0, now() - Date.parse(time)) * 1000;
}

/** @param {number} seconds */
export function ago(seconds) {
  return new Date(now() - seconds * 1000).toISOString();
}

/**
 * One microsecond earlier, which is finer than a Date.
 * @param {string} time as the API writes it
 */
export function justBefore(time) {
  const micros = Date.parse(`${time.slice(0, 19)}Z`) * 1000 + Number(time.slice(20, 26)) - 1;
  return `${new Date(Math.floor(micros / 1000)).toISOString().slice(0, 20)}${String(micros % 1e6).padStart(6, "0")}Z`;
}

/**
 * Where a time lies on an axis, from 0 to 1.
 * @param {string} time
 * @param {Span} span
 */
export function position(time, { from, to }) {
  return Math.min(1, Math.max(0, (Date.parse(time) - from) / (to - from)));
}
