// What a window did to the routes, in words, and whether that was harm. A window's effect is the
// difference that it made to one view. It is known only once that view has settled, and for some
// windows never, so a window without one is neither harmful nor harmless.

import { age } from "./clock.js";
import { count } from "./format.js";

/** Routes come and go all the time, so a few unreachable prefixes in a full table are not grave. */
const GRAVE_SHARE = 0.01;
/** A view usually settles within seconds of the window's end. */
const AWAITED_US = 60e6;

/** @type {Record<string, string>} what the routes of each view are, to the router */
const VIEW_WORDS = {
  "adj-rib-in-pre": "Received",
  "adj-rib-in-post": "Accepted",
  "adj-rib-out-pre": "Offered to the export policy",
  "adj-rib-out-post": "Sent",
  "loc-rib": "Selected",
  "mirrored-in": "Received",
  "mirrored-out": "Sent",
};

/** @param {string} view */
export function viewWord(view) {
  return VIEW_WORDS[view] ?? view;
}

/** @param {string} view */
function isOutbound(view) {
  return view.includes("-out");
}

/** @param {string} view */
export function unreachableWord(view) {
  return isOutbound(view) ? "sent to no peer" : "unreachable";
}

/**
 * The effect on the view nearest to what is accepted or sent.
 * @param {RefreshWindow} window
 * @returns {Effect | null}
 */
function mainEffect(window) {
  if (!window.effect_view) return null;
  return {
    view: window.effect_view,
    accuracy: window.effect_accuracy ?? "partial",
    paths_before: window.paths_before ?? 0,
    paths_after: window.paths_after ?? 0,
    added: window.effect_added ?? 0,
    removed: window.effect_removed ?? 0,
    changed: window.effect_changed ?? 0,
    unreachable: window.unreachable ?? 0,
    removed_invalid: window.effect_removed_invalid,
  };
}

/** @param {Effect} effect */
export function effectTone({ view, accuracy, paths_before, removed, unreachable }) {
  if (unreachable && unreachable >= GRAVE_SHARE * paths_before && !isOutbound(view)) return "bad";
  if (removed) return "warning";
  return accuracy === "partial" ? "quiet" : "good";
}

/**
 * The tone of what a window did: "good" only where it is known to have removed nothing.
 * @param {RefreshWindow} window
 */
export function verdict(window) {
  const effect = mainEffect(window);
  const tone = effect ? effectTone(effect) : "quiet";
  return window.purged && tone !== "bad" ? "warning" : tone;
}

/** @param {RefreshWindow} window */
export function didHarm(window) {
  return ["warning", "bad"].includes(verdict(window));
}

/**
 * A router that connects brings hundreds of first tables, which must not crowd out what matters.
 * @param {RefreshWindow} window
 */
export function isRoutine(window) {
  return window.kind === "initial" && !didHarm(window);
}

/**
 * Whether an effect that is not in may well be on its way.
 * @param {RefreshWindow} window
 */
export function isAwaited({ ended_at }) {
  return !ended_at || age(ended_at) < AWAITED_US;
}

/**
 * For a row of a list.
 * @param {RefreshWindow} window
 */
export function effectInBrief(window) {
  const effect = mainEffect(window);
  const purged = window.purged ?? 0;
  const parts = [
    purged > (effect?.removed ?? 0) && `${count(purged)} purged`,
    effect?.removed && `${count(effect.removed)} removed`,
    effect?.removed_invalid && `${count(effect.removed_invalid)} RPKI invalid`,
    effect?.unreachable && `${count(effect.unreachable)} ${unreachableWord(effect.view)}`,
    effect?.changed && `${count(effect.changed)} changed`,
    effect?.added && `${count(effect.added)} added`,
  ].filter(Boolean);
  if (parts.length) return parts.join(", ");
  if (effect) return effect.accuracy === "partial" ? "no change seen" : "no change";
  // Most first tables have nothing to be compared with.
  if (window.kind === "initial") return "";
  return isAwaited(window) ? "not known yet" : "not known";
}

/**
 * The sentences that follow "Accepted 1,000 → 512."
 * @param {Effect} effect
 * @param {string} how what the changed routes have in common, as ": MED none → 50"
 */
export function effectInWords({ view, accuracy, added, removed, changed, unreachable, removed_invalid }, how) {
  const share = unreachable === removed ? (removed === 1 ? "and" : "all of them") : `${count(unreachable)} of them`;
  const sentences = [
    removed && `${count(removed)} removed${unreachable ? `, ${share} now ${unreachableWord(view)}` : ""}.`,
    removed &&
      removed_invalid != null &&
      `RPKI calls ${removed_invalid ? count(removed_invalid) : "none"} of those invalid.`,
    changed && `${count(changed)} changed${how}.`,
    added && `${count(added)} added.`,
  ].filter(Boolean);
  if (sentences.length) return sentences.join(" ");
  return accuracy === "partial" ? "No difference was seen, but there may be one." : "No route changed.";
}
