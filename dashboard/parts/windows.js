// Windows as bars and as table rows.

import { html, svg } from "../lib/dom.js";
import { didHarm, effectInBrief, verdict } from "../lib/effect.js";
import { UNKNOWN, count, duration, moment, percent, plural } from "../lib/format.js";
import { href } from "../lib/place.js";
import { condition, conditionTone, pace, share, tone } from "../lib/progress.js";
import { ACCURACIES, KINDS, OUTCOMES, family, routerName, spaced } from "../lib/words.js";
import { badge, link, muted } from "./basics.js";
import { ROUTER_COLUMN, peerLabel, routerLabel } from "./subject.js";
import { table } from "./table.js";

/** @param {{window_id?: string}} window */
export function windowHref({ window_id }) {
  return href(`windows/${window_id}`);
}

/**
 * For its shape in a chart.
 * @param {RefreshWindow} window
 */
export function windowInWords(window) {
  const words = [
    KINDS[window.kind]?.title ?? window.kind,
    window.source === "wire" && "from the wire",
    family(window),
    window.view,
    spaced(condition(window)),
    effectInBrief(window) && `effect: ${effectInBrief(window)}`,
    `began ${moment(window.started_at)} UTC`,
    duration(window.duration_us ?? window.open_us),
  ];
  return words.filter(Boolean).join(", ");
}

/** @param {RefreshWindow} window */
export function conditionBadges(window) {
  const recovered = window.stalled && window.state !== "open";
  return html(
    "span.badges",
    {},
    badge(condition(window), conditionTone(window), OUTCOMES[condition(window)]),
    recovered && badge("had stalled", "outline"),
  );
}

/**
 * Marks whatever is not an exact, mirrored refresh of incoming routes.
 * @param {RefreshWindow} window
 */
export function marks({ kind, source, accuracy, direction, view, roas_changed_at }) {
  const ofOneView = kind === "initial" || kind === "bulk_change";
  // A first table is partial until proven whole, and a bulk change has no counts of its own.
  const doubtful = !ofOneView && (accuracy === "partial" || accuracy === "timing_only");
  return html(
    "span.badges",
    {},
    kind !== "enhanced" && badge(ofOneView ? `${kind} ${view}` : kind, "outline", KINDS[kind]?.meaning),
    source === "wire" && badge("wire", "outline", "Read from BGP packets, not from BMP."),
    direction === "out" && !ofOneView && badge("outbound", "outline", "The router is sending its routes to the peer."),
    roas_changed_at && badge("after a ROA change", "outline", `The ROAs changed at ${moment(roas_changed_at)} UTC.`),
    doubtful && badge(accuracy, "outline", ACCURACIES[accuracy]),
  );
}

/**
 * @param {number | null} done from 0 to 1, or null if unknown
 * @param {string} colour a tone
 * @param {string} label
 */
export function bar(done, colour, label) {
  return svg(
    `svg.bar.${colour}`,
    { role: "progressbar", "aria-label": label, "aria-valuenow": done == null ? null : Math.floor(done * 100) },
    done == null
      ? svg("line", { x2: "100%", y1: "50%", y2: "50%" })
      : svg("rect", { width: `${done * 100}%`, height: "100%" }),
  );
}

/** @param {RefreshWindow} window */
function tally(window) {
  if (window.kind === "bulk_change") return "many routes are changing";
  if (window.accuracy === "timing_only") return "routes not counted";
  if (share(window) == null) return `${plural(window.added, "route")} received`;
  return `${count(window.stale)} of ${count(window.routes_before)} ${window.kind === "inferred" ? "not re-sent" : "stale"}`;
}

/** @param {RefreshWindow} window */
export function openWindowRow(window) {
  const done = share(window);
  return html(
    `a.open-window.${tone(window)}`,
    { href: windowHref(window), "data-key": window.window_id },
    html(
      "div.who",
      {},
      html(
        "div",
        {},
        html("strong", {}, peerLabel(window)),
        " ",
        window.stalled && conditionBadges(window),
        " ",
        marks(window),
      ),
      html(
        "div.muted",
        { title: window.scope },
        routerLabel(window),
        ` · ${family(window)}`,
        window.kind === "options" && ` · ${window.scope}`,
      ),
    ),
    html(
      "div.how-far",
      {},
      bar(done, tone(window), `Progress of ${window.peer} on ${routerName(window)}`),
      html("div.spread", {}, muted(tally(window)), html("span.pace", {}, pace(window))),
    ),
    html("div.figure", {}, html("strong", {}, done == null ? UNKNOWN : percent(done)), muted(duration(window.open_us))),
  );
}

/** @param {RefreshWindow} window */
function effectCell(window) {
  const words = effectInBrief(window);
  if (didHarm(window)) return html(`strong.toned.${verdict(window)}`, {}, words);
  return window.effect_added || window.effect_changed ? words : muted(words);
}

/** @type {Column<RefreshWindow>[]} */
const COLUMNS = [
  { title: "Began (UTC)", cell: (window) => muted(moment(window.started_at)) },
  { title: "Peer", cell: (window) => link(windowHref(window), peerLabel(window)), style: "fold" },
  { title: "Outcome", cell: conditionBadges },
  { title: "Effect", cell: effectCell, style: "fold named", when: effectInBrief },
  ROUTER_COLUMN,
  { title: "Family", cell: (window) => [family(window), " ", marks(window)], style: "fold" },
  { title: "Duration", cell: (window) => duration(window.duration_us ?? window.open_us), style: "number" },
  {
    title: "Routes",
    cell: (window) => count(window.kind === "initial" ? window.added : (window.routes_before ?? window.paths_before)),
    style: "number",
  },
];

/** @param {RefreshWindow[]} windows */
export function windowTable(windows) {
  return table(COLUMNS, windows, (window) => window.window_id);
}
