// What needs attention now: alerts, routers that are gone, then open windows.

import { get, inBackground } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { isRoutine } from "../lib/effect.js";
import { count, plural } from "../lib/format.js";
import { href } from "../lib/place.js";
import { alertCard } from "../parts/alerts.js";
import { empty, link, notice, panel, problems, tiles } from "../parts/basics.js";
import { goneTable } from "../parts/gone.js";
import { firstSteps } from "../parts/setup.js";
import { openWindowRow, windowTable } from "../parts/windows.js";

const ALERTS_SHOWN = 6;
const GONE_SHOWN = 5;
const WINDOWS_SHOWN = 12;
const ENDED_SHOWN = 8;
const recentlyEnded = inBackground("windows", { state: "ended", limit: 50 });

/**
 * Nothing is known of a router that is gone, so with any such the news is not simply good.
 * @param {Status} status
 * @param {Router[]} gone
 */
function noAlert(status, gone) {
  const say = (/** @type {string} */ tone, /** @type {string} */ words) =>
    html(`p.all-clear.${tone}`, { "data-key": "clear" }, words);
  if (!gone.length) return status.routers > 0 && say("good", "No alert is firing");
  if (!status.routers) return say("bad", "Every router is gone, so nothing is being watched");
  return say("lost", `No alert is firing, but ${plural(gone.length, "router")} ${gone.length > 1 ? "are" : "is"} gone`);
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
  const urgent = (/** @type {Alert} */ alert) => Number(alert.severity === "critical");
  const routes = (/** @type {Alert} */ alert) => alert.count ?? alert.stale ?? 0;
  const worstFirst = [...alerts].sort(
    (a, b) => urgent(b) - urgent(a) || routes(b) - routes(a) || a.fired_at.localeCompare(b.fired_at),
  );
  const routers = new Set(alerts.map((alert) => alert.router_id).filter(Boolean)).size;
  const more = Math.max(status.firing_alerts, alerts.length) - ALERTS_SHOWN;
  return html(
    "section",
    { "data-key": "alerts", "aria-label": "Firing alerts" },
    html("div.alerts", {}, worstFirst.slice(0, ALERTS_SHOWN).map(alertCard)),
    more > 0 &&
      notice(
        "bad",
        link(
          href("alerts", { state: "firing" }),
          `${plural(more, "more alert")} firing, on ${plural(routers, "router")} in all →`,
        ),
      ),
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
  const blind = routers.filter((router) => router.mirroring === "none" && router.source !== "wire").length;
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
    { label: "Paths", value: count(status.paths), target: href("routes") },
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
  const [alerts, windows, sinks, routers, gone, ended] = await Promise.all([
    get("alerts", { state: "firing", limit: 1000 }),
    get("windows", { state: "open", limit: 1000 }),
    get("sinks"),
    get("routers", { mirroring: "none", limit: 1000 }),
    get("routers", { state: "gone", limit: 1000 }),
    recentlyEnded(),
  ]);
  const content = [
    html("h1.unseen", {}, "Overview"),
    alerts.items.length ? firing(alerts.items, status) : noAlert(status, gone.items),
    totals(status, sinks.items, routers.items, gone.items),
    gone.items.length > 0 && gonePanel(gone.items),
    status.routers ? open(windows.items, status) : !gone.items.length && firstSteps(status),
    problems(ended),
    ended.items.length > 0 &&
      panel("Recently ended", link(href("history"), "History →"), windowTable(notable(ended.items))),
  ];
  return { title: "Overview", content };
}
