// Draws a peer's or a router's routes and changes over time. Each point stands for one step, so a line is a stair,
// and it breaks where nothing is known.

import { position } from "../lib/clock.js";
import { html, svg } from "../lib/dom.js";
import { didHarm } from "../lib/effect.js";
import { count, moment, tick } from "../lib/format.js";
import { tone } from "../lib/progress.js";
import { peerName } from "../lib/words.js";
import { axes, legend, plot, roundUp } from "./chart.js";
import { windowHref, windowInWords } from "./windows.js";

/** Of the axis, so that what lasted a moment can be seen and clicked. */
const LEAST_WIDTH = 0.005;

/** @typedef {"received" | "accepted" | "router_received" | "router_accepted" | "changes_per_minute"} Measure */
/** @typedef {GraphPoint & {left: number, right: number}} Step */

/** @type {{name: Measure, label: string, tone: string}[]} */
const LINES = [
  { name: "received", label: "received", tone: "active.broad" },
  { name: "accepted", label: "accepted", tone: "good" },
  { name: "router_received", label: "received, says the router", tone: "active.reported" },
  { name: "router_accepted", label: "accepted, says the router", tone: "good.reported" },
];

/** @type {Record<string, {label: string, tone: string}>} */
const OUTAGES = {
  peer_down: { label: "peer down", tone: "bad.outage" },
  router_lost: { label: "router lost", tone: "lost.outage" },
};

/** @param {number} share */
const percentage = (share) => `${share * 100}%`;

/**
 * @param {number} left
 * @param {number} right
 */
function across(left, right) {
  return { x: percentage(Math.min(left, 1 - LEAST_WIDTH)), width: percentage(Math.max(right - left, LEAST_WIDTH)) };
}

/**
 * @param {Step[]} steps
 * @param {Measure} name
 * @param {number} top
 */
function stair(steps, name, top) {
  const treads = steps.map(({ left, right, [name]: value }, index) => {
    const before = steps[index - 1];
    const joined = before?.[name] != null && left - before.right < 1e-6;
    return value == null ? "" : `${joined ? "L" : "M"}${left},${1 - value / top}H${right}`;
  });
  return treads.join("");
}

/**
 * @param {Step} step
 * @param {number} high from 0 to 1
 * @param {number} low
 */
function column({ left, right }, high, low) {
  return `M${left},${1 - low}V${1 - high}H${right}V${1 - low}Z`;
}

/** @param {Step} step */
function readout(step) {
  const lines = [
    `${moment(step.time)} UTC`,
    ...LINES.map(({ name, label }) => step[name] != null && `${label}: ${count(step[name])}`),
    dips(step) && `accepted at the least: ${count(step.least_accepted)}`,
    step.changes_per_minute != null && `changes a minute: ${Number(step.changes_per_minute.toFixed(2))}`,
    step.disagrees && "The router's statistics differed from the count here.",
  ];
  const place = { x: percentage(step.left), width: percentage(step.right - step.left), height: "100%" };
  return svg("rect.readout", place, svg("title", {}, lines.filter(Boolean).join("\n")));
}

/** @param {GraphPoint} point */
function dips({ least_accepted, accepted }) {
  return least_accepted != null && accepted != null && least_accepted < accepted;
}

/**
 * @param {Outage} outage
 * @param {Span} span
 */
function band({ since, until, kind, reason }, span) {
  const { label, tone } = OUTAGES[kind];
  const words = `${label} from ${moment(since)} ${until ? `to ${moment(until)} ` : ""}UTC${reason ? `: ${reason}` : ""}`;
  const place = across(position(since, span), until ? position(until, span) : 1);
  return svg(`rect.${tone}`, { ...place, height: "100%" }, svg("title", {}, words));
}

/**
 * @param {RefreshWindow} window
 * @param {Span} span
 */
function flag(window, span) {
  const place = across(position(window.started_at, span), window.ended_at ? position(window.ended_at, span) : 1);
  return svg(
    `a.window.${tone(window)}`,
    { href: windowHref(window), "data-key": window.window_id, tabindex: -1 },
    svg("title", {}, `${peerName(window)}: ${windowInWords(window)}`),
    svg("rect", { ...place, y: "-1.5em", height: "0.9em", rx: 2 }),
  );
}

/**
 * @param {Step[]} steps
 * @param {number} top
 */
function routeShapes(steps, top) {
  const lows = steps
    .filter(dips)
    .map((step) => column(step, (step.accepted ?? 0) / top, (step.least_accepted ?? 0) / top));
  const disagreement = (/** @type {Step} */ step) =>
    svg("circle.warning.disagrees", {
      cx: percentage((step.left + step.right) / 2),
      cy: percentage(
        1 -
          (step.router_accepted !== step.accepted
            ? (step.router_accepted ?? step.router_received ?? 0)
            : (step.router_received ?? step.router_accepted ?? 0)) /
            top,
      ),
      r: "0.3em",
    });
  return [
    plot(
      svg("path.good.dip", { d: lows.join("") }),
      LINES.map(({ name, tone }) => svg(`path.stair.${tone}`, { "data-key": name, d: stair(steps, name, top) })),
    ),
    steps.filter((step) => step.disagrees).map(disagreement),
  ];
}

/**
 * @param {Graph} graph
 * @param {RefreshWindow[]} windows
 */
function entriesOf({ points, outages }, windows) {
  return [
    ...LINES.filter(({ name }) => points.some((point) => point[name] != null)),
    ...(points.some(dips) ? [{ label: "dip within a step", tone: "good.dip" }] : []),
    ...(points.some((point) => point.disagrees) ? [{ label: "the router disagrees", tone: "warning.disagrees" }] : []),
    ...[...new Set(outages.map(({ kind }) => OUTAGES[kind]))],
    ...(windows.length ? [{ label: "windows, along the top", tone: "quiet" }] : []),
  ];
}

/**
 * @param {Graph} graph
 * @param {RefreshWindow[]} windows
 */
export function drawGraph(graph, windows) {
  const span = { from: Date.parse(graph.since), to: Date.parse(graph.until) };
  const steps = graph.points.map((point) => {
    const end = new Date(Date.parse(point.time) + graph.step_us / 1000).toISOString();
    return { ...point, left: position(point.time, span), right: position(end, span) };
  });
  const topOf = (/** @type {Measure[]} */ names) =>
    roundUp(Math.max(1, ...steps.flatMap((step) => names.map((name) => step[name] ?? 0))));
  const chart = (/** @type {string} */ title, /** @type {number} */ top, /** @type {Child[]} */ ...shapes) =>
    html(
      "figure",
      {},
      html("figcaption", {}, title),
      html(
        "div.curve",
        {},
        svg(
          "svg",
          { role: "group", "aria-label": title },
          axes(top, (step) => tick(span, step)),
          svg("g", {}, steps.map(readout)),
          svg(
            "g",
            {},
            graph.outages.map((outage) => band(outage, span)),
          ),
          shapes,
        ),
      ),
    );
  const [routes, changes] = [topOf(LINES.map(({ name }) => name)), topOf(["changes_per_minute"])];
  const bars = steps.map((step) =>
    step.changes_per_minute ? column(step, Math.max(step.changes_per_minute / changes, 0.015), 0) : "",
  );
  const harmfulLast = [...windows].sort((a, b) => Number(didHarm(a)) - Number(didHarm(b)));
  return html(
    "div.graph",
    { "data-key": "graph" },
    chart(
      "Routes",
      routes,
      routeShapes(steps, routes),
      svg(
        "g",
        {},
        harmfulLast.map((window) => flag(window, span)),
      ),
    ),
    chart("Changes per minute", changes, plot(svg("path.active.bars", { d: bars.join("") }))),
    legend(entriesOf(graph, windows)),
  );
}
