// Rows that share one axis of time, each of them about one peer.

import { html, svg } from "../lib/dom.js";
import { tick } from "../lib/format.js";
import { muted } from "./basics.js";
import { STEPS } from "./chart.js";
import { peerLabel, routerLabel } from "./subject.js";

/** @param {Span} span */
export function timeAxis(span) {
  const ticks = STEPS.map((step) => html(step % 0.5 ? "span.minor" : "span", {}, tick(span, step)));
  return html("div.track.axis", { "data-key": "axis" }, html("div.who", {}, "UTC"), html("div.spread", {}, ticks));
}

/**
 * @param {string} key
 * @param {Subject} peer
 * @param {number} height in em
 * @param {Element[]} shapes
 */
export function track(key, peer, height, shapes) {
  return html(
    "div.track",
    { "data-key": key },
    html(
      "div.who",
      {},
      html("div", {}, peerLabel(peer)),
      muted(routerLabel(peer), peer.source === "wire" && " · wire"),
    ),
    html("div.lanes", {}, svg("svg", { height: `${height}em` }, shapes)),
  );
}
