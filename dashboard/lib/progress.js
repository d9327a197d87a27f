// How far a window is, how fast it moves, and what to call its condition.

import { age } from "./clock.js";
import { didHarm, verdict } from "./effect.js";
import { count, duration, since } from "./format.js";

const RATE_SPAN_US = 10e6;
const QUIET_US = 3e6;

/** @type {Map<string, {at: number, done: number}[]>} */
const samples = new Map();

/**
 * Routes a second over the last few polls; on the first, since the window began.
 * @param {RefreshWindow} window
 */
function rate(window) {
  const done = window.routes_before ? window.routes_before - (window.stale ?? 0) : (window.added ?? 0);
  const latest = { at: window.open_us ?? 0, done };
  const earlier = (samples.get(window.window_id) ?? []).filter(
    ({ at }) => at < latest.at && at > latest.at - RATE_SPAN_US,
  );
  if (samples.size > 5000) samples.clear();
  samples.set(window.window_id, [...earlier, latest]);

  const first = earlier[0] ?? { at: 0, done: 0 };
  return latest.at > first.at ? ((done - first.done) * 1e6) / (latest.at - first.at) : 0;
}

/**
 * An open window's rate and time left, or why it has none.
 * @param {RefreshWindow} window
 */
export function pace(window) {
  if (window.kind === "bulk_change") return "waiting for the table to settle";
  if (window.accuracy === "timing_only") return "waiting for EoRR";
  const movedAt = window.last_progress_at ?? window.started_at;
  const quiet = age(movedAt);
  const perSecond = rate(window);
  const allSent = share(window) === 1;
  // A first table or a burst may have no marker at its end, so its silence is no fault until it has stalled.
  const unmarked = window.kind === "initial" || window.kind === "inferred";
  if (quiet > QUIET_US && unmarked && !window.stalled) return `quiet for ${since(movedAt)}`;
  if (quiet > QUIET_US) return `${allSent ? "all sent, no EoRR" : "no progress"} for ${since(movedAt)}`;
  if (perSecond <= 0) return "waiting for routes";

  const speed = `${perSecond < 10 ? perSecond.toFixed(1) : count(perSecond)} routes/s`;
  return window.stale ? `${speed} · about ${duration(Math.ceil(window.stale / perSecond) * 1e6)} left` : speed;
}

/**
 * From 0 to 1; null where nobody knows the total.
 * @param {{routes_before?: number, stale?: number}} window
 */
export function share({ routes_before, stale }) {
  return routes_before && stale != null ? 1 - stale / routes_before : null;
}

/** @type {Record<string, string>} */
const TONES = {
  open: "active",
  stalled: "bad",
  completed: "good",
  superseded: "quiet",
  cleared: "quiet",
  ending: "quiet",
  unmarked: "quiet",
  invalid: "warning",
  expired: "warning",
  peer_down: "lost",
  feed_lost: "lost",
};

/** @param {RefreshWindow} window */
export function condition(window) {
  return window.outcome ?? (window.state === "open" && window.stalled ? "stalled" : window.state);
}

/**
 * The tone of how it ended, or stands. To have reached its end is good only if it did no harm.
 * @param {RefreshWindow} window
 */
export function conditionTone(window) {
  const own = TONES[condition(window)] ?? "quiet";
  return own === "good" && verdict(window) !== "good" ? "quiet" : own;
}

/** @param {RefreshWindow} window */
export function tone(window) {
  return didHarm(window) ? verdict(window) : conditionTone(window);
}
