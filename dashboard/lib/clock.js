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
