// Each peer's windows along one time axis.

import { search } from "../lib/api.js";
import { now, position } from "../lib/clock.js";
import { svg } from "../lib/dom.js";
import { didHarm, isRoutine } from "../lib/effect.js";
import { count } from "../lib/format.js";
import { condition, tone } from "../lib/progress.js";
import { KINDS, routerName } from "../lib/words.js";
import { empty, heading, muted, panel, problems } from "../parts/basics.js";
import { legend } from "../parts/chart.js";
import { PERIODS, choiceField, filters, searchField } from "../parts/filters.js";
import { peerFilter } from "../parts/subject.js";
import { timeAxis, track } from "../parts/tracks.js";
import { windowHref, windowInWords } from "../parts/windows.js";

const PEERS_SHOWN = 60;
const LANE_EM = 1.15;
/** A peer has a first table per family and view, and they must not crowd out its refreshes. */
const INITIAL_LANE_EM = 0.6;
/** Of the axis, so that a window of milliseconds can be seen and clicked. */
const LEAST_WIDTH = 0.004;

const LEGEND = [
  { label: "open", tone: "active" },
  { label: "did no harm", tone: "good" },
  { label: "removed routes, invalid or expired", tone: "warning" },
  { label: "stalled, or left many unreachable", tone: "bad" },
  { label: "ended, effect not known", tone: "quiet" },
  { label: "peer down or feed lost", tone: "lost" },
  { label: "first table", tone: "quiet.initial" },
  { label: "inferred", tone: "quiet.inferred" },
];

/**
 * Gives each window the first lane that is free when it begins, so that overlaps stack.
 * @param {RefreshWindow[]} windows oldest first
 * @param {Span} span
 * @param {number} height of a lane
 * @param {number} above the height already taken
 */
function layOut(windows, span, height, above) {
  /** @type {string[]} when each lane's last window ends */
  const lanes = [];
  return windows.map((window) => {
    const end = window.ended_at ?? new Date(span.to).toISOString();
    const free = lanes.findIndex((busyUntil) => busyUntil <= window.started_at);
    const lane = free < 0 ? lanes.length : free;
    lanes[lane] = end;
    const left = Math.min(position(window.started_at, span), 1 - LEAST_WIDTH);
    return {
      window,
      top: above + lane * height,
      height,
      left,
      width: Math.max(position(end, span) - left, LEAST_WIDTH),
    };
  });
}

/** @param {ReturnType<typeof layOut>[0]} placed */
function block({ window, top, height, left, width }) {
  return svg(
    `a.${tone(window)}.${window.kind}${window.stalled ? ".stalled" : ""}${didHarm(window) ? ".harmful" : ""}`,
    { href: windowHref(window), "data-key": window.window_id },
    svg("title", {}, windowInWords(window)),
    svg("rect", {
      x: `${left * 100}%`,
      width: `${width * 100}%`,
      y: `${top + 0.05}em`,
      height: `${height - 0.1}em`,
      rx: 2,
    }),
  );
}

/**
 * @param {[string, RefreshWindow[]]} peer
 * @param {Span} span
 */
function row([key, windows], span) {
  const bottom = (/** @type {ReturnType<typeof layOut>} */ blocks) =>
    Math.max(0, ...blocks.map(({ top, height }) => top + height));
  const refreshes = layOut(
    windows.filter((window) => !isRoutine(window)),
    span,
    LANE_EM,
    0,
  );
  const placed = [...refreshes, ...layOut(windows.filter(isRoutine), span, INITIAL_LANE_EM, bottom(refreshes))];
  // Short windows are drawn wider than they were, and must not hide one that did harm.
  placed.sort((a, b) => Number(didHarm(a.window)) - Number(didHarm(b.window)));
  return track(key, windows[0], bottom(placed), placed.map(block));
}

/**
 * Peers with a stalled window come first, then those with a harmful one, then those with more than first tables.
 * @param {RefreshWindow[]} windows
 */
function byPeer(windows) {
  /** @type {Map<string, RefreshWindow[]>} */
  const peers = new Map();
  for (const window of [...windows].sort((a, b) => a.started_at.localeCompare(b.started_at))) {
    const key = JSON.stringify([routerName(window), peerFilter(window), window.peer_bgp_id]);
    peers.set(key, [...(peers.get(key) ?? []), window]);
  }
  return [...peers].sort(
    ([a, ofA], [b, ofB]) => interest(ofB) - interest(ofA) || a.localeCompare(b, "en", { numeric: true }),
  );
}

/** @param {RefreshWindow[]} windows */
function interest(windows) {
  if (windows.some((window) => condition(window) === "stalled")) return 3;
  if (windows.some(didHarm)) return 2;
  return windows.every(isRoutine) ? 0 : 1;
}

/**
 * Narrows the span to the windows in it.
 * @param {Span} span
 * @param {RefreshWindow[]} windows
 */
function fitted({ from, to }, windows) {
  const first = Math.min(to - 60e3, ...windows.map((window) => Date.parse(window.started_at)));
  return { from: Math.max(from, first - (to - first) / 50), to };
}

/** @type {View} */
export async function timeline({ query: { period, ...query } }) {
  const asked = { from: now() - (PERIODS[period] ?? PERIODS["1h"]) * 1000, to: now() };
  // Open windows are asked for by themselves, so that no flood of newer ones can push them out.
  const [open, list] = await Promise.all([
    search("windows", { ...query, state: "open", limit: 1000 }),
    search("windows", { ...query, since: new Date(asked.from).toISOString(), limit: 1000 }),
  ]);
  const span = PERIODS[period] ? asked : fitted(asked, list.items);
  const peers = byPeer([
    ...new Map([...open.items, ...list.items].map((window) => [window.window_id, window])).values(),
  ]);
  const cuts = [
    list.next && "the newest 1,000 windows",
    peers.length > PEERS_SHOWN && `${PEERS_SHOWN} of ${count(peers.length)} peers`,
  ].filter(Boolean);
  const chart = peers.length
    ? [legend(LEGEND), timeAxis(span), peers.slice(0, PEERS_SHOWN).map((peer) => row(peer, span))]
    : empty("No window in this period", "Choose a longer period, or fewer filters.");
  const content = [
    heading("Timeline"),
    filters(
      searchField(),
      choiceField("period", "Last", Object.keys(PERIODS), "up to 1h"),
      choiceField("kind", "Kind", Object.keys(KINDS)),
    ),
    problems(list),
    panel("Windows by peer", cuts.length > 0 && muted(`Showing ${cuts.join(" and ")}: search to see others`), chart),
  ];
  return { title: "Timeline", content };
}
