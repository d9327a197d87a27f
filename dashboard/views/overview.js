// What needs attention now: alerts, routers that are gone, then open windows.

import { get } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { isRoutine } from "../lib/effect.js";
import { count, plural } from "../lib/format.js";
import { rpkiState } from "../lib/known.js";
import { href } from "../lib/place.js";
import { seldom } from "../lib/seldom.js";
import { alertCard, groupAlerts } from "../parts/alert-cards.js";
import { isLoud } from "../parts/alerts.js";
import { empty, link, notice, panel, problems, tiles } from "../parts/basics.js";
import { goneTable } from "../parts/gone.js";
import { loudAlerts } from "../parts/header.js";
import { routeTiles } from "../parts/routes.js";
import { rpkiNotice } from "../parts/rpki.js";
import { firstSteps, lacksMirroring } from "../parts/setup.js";
import { isFlapping, peerIdentity } from "../parts/subject.js";
import { openWindowRow, windowTable } from "../parts/windows.js";
import { peerTable } from "./peers.js";

const CARDS_SHOWN = 6;
const GONE_SHOWN = 5;
const FLAPPING_SHOWN = 5;
const WINDOWS_SHOWN = 12;
const ENDED_SHOWN = 8;
const MOST = 1000;
/** A long list of peers is asked for less often. */
const MS_PER_PEER = 30;

/**
 * The news is good only if no trouble is known, and nothing is out of sight.
 * @param {Status} status
 * @param {Router[]} gone
 * @param {Peer[]} flapping
 */
function noAlert(status, gone, flapping) {
  const say = (/** @type {string} */ tone, /** @type {string} */ words) =>
    html(`p.all-clear.${tone}`, { "data-key": "clear" }, words);
  const are = (/** @type {number} */ number, /** @type {string} */ noun, /** @type {string} */ state) =>
    number > 0 && `${plural(number, noun)} ${number > 1 ? "are" : "is"} ${state}`;
  if (!status.routers && gone.length) return say("bad", "Every router is gone, so nothing is being watched");
  const troubles = [
    are(gone.length, "router", "gone"),
    are(flapping.length, "peer", "flapping"),
    are(status.peers - status.peers_up, "peer", "down"),
  ].filter((words) => words !== false);
  const lead = status.silenced_alerts ? "Only silenced alerts are firing" : "No alert is firing";
  if (troubles.length)
    return say(gone.length ? "lost" : "warning", `${lead}, but ${new Intl.ListFormat("en").format(troubles)}`);
  return status.routers > 0 && say(status.silenced_alerts ? "quiet" : "good", lead);
}

/** @param {Status} status */
function silenceNotice({ silences, silenced_alerts }) {
  return (
    silences > 0 &&
    notice(
      "quiet",
      link(href("silences"), plural(silences, "silence")),
      silences > 1 ? " are set" : " is set",
      silenced_alerts > 0 && [
        ", covering ",
        link(href("alerts", { state: "firing" }), plural(silenced_alerts, "firing alert")),
      ],
      ".",
    )
  );
}

/**
 * A flood of newer alerts must not push a critical one, or one of a whole router, out of the answer.
 * @returns {Promise<Alert[]>}
 */
async function firingAlerts() {
  const ask = (/** @type {Query} */ query) => get("alerts", { state: "firing", limit: MOST, ...query });
  const latest = await ask({});
  const rare = latest.next ? [{ severity: "critical" }, { name: "router_lost" }, { name: "feed_silent" }] : [];
  const all = [latest, ...(await Promise.all(rare.map(ask)))].flatMap((list) => list.items);
  return [...new Map(all.map((alert) => [alert.alert_id, alert])).values()];
}

/**
 * These show before `peer_flapping` fires, and where a rule turns it off.
 * @param {Status} status
 * @returns {Promise<Peer[]>}
 */
async function flappingPeers(status) {
  const list = await seldom("peers", Math.min(status.peers, MOST) * MS_PER_PEER, () => get("peers", { limit: MOST }));
  return list?.items.filter(isFlapping) ?? [];
}

async function recentlyEnded() {
  const list = await seldom("ended", 0, () => get("windows", { state: "ended", limit: 50 }));
  return {
    items: list?.items ?? [],
    history_error: list ? (list.error ?? list.history_error) : "it has not answered yet",
  };
}

/** @param {Router[]} gone */
function gonePanel(gone) {
  const latestFirst = [...gone].sort((a, b) => b.since.localeCompare(a.since));
  return panel(
    "Gone routers",
    gone.length > GONE_SHOWN && link(href("routers", { state: "gone" }), `All ${count(gone.length)} →`),
    goneTable(latestFirst.slice(0, GONE_SHOWN)),
  );
}

/**
 * @param {Alert[]} alerts
 * @param {Status} status
 */
function firing(alerts, status) {
  const shown = groupAlerts(alerts).slice(0, CARDS_SHOWN);
  const more = Math.max(loudAlerts(status), alerts.length) - shown.flat().length;
  return html(
    "section",
    { "data-key": "alerts", "aria-label": "Firing alerts" },
    html("div.alerts", {}, shown.map(alertCard)),
    more > 0 && notice("bad", link(href("alerts", { state: "firing" }), `${plural(more, "more alert")} firing →`)),
  );
}

/**
 * @param {Status} status
 * @param {Sink[]} sinks
 * @param {Router[]} routers
 * @param {Router[]} gone
 */
function totals(status, sinks, routers, gone) {
  const lost = gone.reduce((sum, router) => sum + router.peers, 0);
  const down = status.peers - status.peers_up;
  const blind = routers.filter(lacksMirroring).length;
  const failing = sinks.filter((sink) => !sink.connected).map((sink) => sink.name);
  return tiles([
    { label: "Open windows", value: count(status.open_windows), target: href("timeline") },
    {
      label: "Routers",
      value: count(status.routers),
      note: gone.length ? `${count(gone.length)} gone` : blind > 0 && `${count(blind)} without mirroring`,
      tone: gone.length > 0 && "lost",
      target: href("routers"),
    },
    {
      label: "Peers up",
      value: count(status.peers_up),
      note: [down && `${count(down)} down`, lost && `${count(lost)} lost`].filter(Boolean).join(", "),
      tone: down ? "warning" : lost > 0 && "lost",
      target: href("peers"),
    },
    ...(status.peers_up ? routeTiles(status, {}) : []),
    {
      label: "Sink backlog",
      value: count(Math.max(0, ...sinks.map((sink) => sink.backlog_events))),
      note: failing.length > 0 && `${failing.join(", ")} down`,
      tone: failing.length > 0 && "bad",
      target: href("sinks"),
    },
  ]);
}

/**
 * @param {RefreshWindow[]} windows
 * @param {Status} status
 */
function open(windows, status) {
  const stalled = (/** @type {RefreshWindow} */ window) => Number(Boolean(window.stalled));
  const worstFirst = [...windows].sort((a, b) => stalled(b) - stalled(a) || a.started_at.localeCompare(b.started_at));
  return panel(
    "Open windows",
    windows.length > WINDOWS_SHOWN && link(href("history", { state: "open" }), `All ${count(status.open_windows)} →`),
    worstFirst.slice(0, WINDOWS_SHOWN).map(openWindowRow),
    !windows.length &&
      empty(
        "No refresh is under way",
        "To see one, ask a peer for its routes. On FRR: ",
        html("code", {}, "clear bgp PEER soft in"),
      ),
  );
}

/**
 * First tables that did no harm get only the rows that are left over.
 * @param {RefreshWindow[]} windows newest first
 */
function notable(windows) {
  const chosen = [...windows].sort((a, b) => Number(isRoutine(a)) - Number(isRoutine(b))).slice(0, ENDED_SHOWN);
  return windows.filter((window) => chosen.includes(window));
}

/** @type {View} */
export async function overview(_, status) {
  const [alerts, windows, sinks, routers, gone, ended, flapping, rpki] = await Promise.all([
    firingAlerts(),
    get("windows", { state: "open", limit: MOST }),
    get("sinks"),
    get("routers", { mirroring: "none", limit: MOST }),
    get("routers", { state: "gone", limit: MOST }),
    recentlyEnded(),
    flappingPeers(status),
    rpkiState(),
  ]);
  const loud = alerts.filter(isLoud);
  const carded = new Set(loud.filter(({ name }) => name === "peer_flapping").map(peerIdentity));
  const uncarded = flapping.filter((peer) => !carded.has(peerIdentity(peer)));
  const content = [
    html("h1.unseen", {}, "Overview"),
    loud.length || loudAlerts(status) ? firing(loud, status) : noAlert(status, gone.items, flapping),
    silenceNotice(status),
    rpkiNotice(rpki),
    totals(status, sinks.items, routers.items, gone.items),
    gone.items.length > 0 && gonePanel(gone.items),
    uncarded.length > 0 &&
      panel("Flapping peers", link(href("peers"), "Peers →"), peerTable(uncarded.slice(0, FLAPPING_SHOWN))),
    status.routers ? open(windows.items, status) : !gone.items.length && firstSteps(status),
    problems(ended),
    ended.items.length > 0 &&
      panel("Recently ended", link(href("history"), "History →"), windowTable(notable(ended.items))),
  ];
  return { title: "Overview", content };
}
