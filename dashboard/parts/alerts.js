// Alerts as notices and as table rows, and anomalies.

import { html } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { href } from "../lib/place.js";
import { ALERT_TITLES, ANOMALY_ADVICE, UNRESOLVED_ENDS, spaced } from "../lib/words.js";
import { badge, link, muted, notice } from "./basics.js";
import { silenceLink } from "./silences.js";
import { PEER_COLUMN, ROUTER_COLUMN, peerFilter, peerHref, peerIdentity, routerFilter, routerHref } from "./subject.js";
import { table } from "./table.js";
import { windowHref } from "./windows.js";

/** @param {Alert} alert */
export function title(alert) {
  return ALERT_TITLES[alert.name] ?? spaced(alert.name);
}

/** @param {Alert} alert */
export function tone(alert) {
  return alert.severity === "critical" ? "bad" : "warning";
}

/**
 * An alert that ran out, or whose subject went out of sight, says nothing of the fault's end.
 * @param {Alert} alert
 */
function stateCell(alert) {
  const { state, resolution, silenced } = alert;
  const doubt = resolution ? UNRESOLVED_ENDS[resolution] : "ended";
  const firing = state === "firing";
  return [
    firing ? badge(state, silenced ? "quiet" : tone(alert)) : badge(doubt ?? state, doubt ? "quiet" : "good"),
    " ",
    silenced && [badge("silenced", "outline"), " "],
    resolution !== doubt && muted(spaced(resolution ?? "")),
  ];
}

/**
 * Where to look next.
 * @param {Alert} alert
 */
export function destination(alert) {
  if (!alert.router) return { target: href("sinks"), words: "Show the sinks" };
  if (["router_lost", "feed_silent"].includes(alert.name))
    return { target: routerHref(alert), words: "Show the router" };
  if (["peer_down", "peer_flapping"].includes(alert.name)) return { target: peerHref(alert), words: "Show the peer" };
  if (!alert.peer) return { target: href("peers", routerFilter(alert)), words: "Show this router's peers" };
  if (alert.name === "routes_lost") return { target: windowHref(alert), words: "Show the removed routes" };
  if (!alert.window_id) return { target: href("history", peerFilter(alert)), words: "Show this peer's windows" };
  if (alert.name === "stalled_eorr" && alert.stale)
    return { target: windowHref(alert), words: "Show the stale routes" };
  if (alert.name === "mass_purge")
    return { target: href(`windows/${alert.window_id}`, { set: "purged" }), words: "Show the purged routes" };
  return {
    target: windowHref(alert),
    words: alert.name === "routes_survived_purge" ? "Show the surviving routes" : "Show the window",
  };
}

/**
 * For the page that the alert links to.
 * @param {Alert} alert
 */
export function alertNotice(alert) {
  const words = [
    html("strong.toned", {}, `${title(alert)}. `),
    alert.summary,
    muted(` Fired ${moment(alert.fired_at)} UTC. `),
    alert.silenced ? link(href("silences"), "Silenced") : silenceLink(alert),
  ];
  return html(`p.notice.${alert.silenced ? "quiet" : tone(alert)}`, { "data-key": alert.alert_id }, words);
}

/**
 * For a peer's or a router's page: its own alerts, and a link if a router's peers have some.
 * @param {List<Alert>} firing
 * @param {Subject} subject
 */
export function alertNotices({ items }, subject) {
  const own = items.filter((alert) => (subject.peer ? peerIdentity(alert) === peerIdentity(subject) : !alert.peer));
  const all = link(href("alerts", { ...routerFilter(subject), state: "firing" }), "Alerts of its peers are firing →");
  return [own.map(alertNotice), !subject.peer && own.length < items.length && notice("warning", all)];
}

/** @param {Alert} alert */
export function isLoud({ state, silenced }) {
  return state === "firing" && !silenced;
}

/** @type {Column<Alert>[]} */
const ALERT_COLUMNS = [
  { title: "Alert", cell: (alert) => link(destination(alert).target, title(alert)) },
  { title: "State", cell: stateCell, style: "fold" },
  { title: "Fired (UTC)", cell: (alert) => moment(alert.fired_at) },
  PEER_COLUMN,
  ROUTER_COLUMN,
  { title: "Summary, as it fired", cell: (alert) => muted(alert.summary), style: "wrap minor" },
  { title: "", cell: (alert) => isLoud(alert) && silenceLink(alert), when: isLoud },
];

/**
 * @param {Alert[]} alerts
 * @param {boolean} ofOnePeer
 */
export function alertTable(alerts, ofOnePeer = false) {
  const columns = ALERT_COLUMNS.filter((column) => !ofOnePeer || (column !== PEER_COLUMN && column !== ROUTER_COLUMN));
  return table(columns, alerts, (alert) => alert.alert_id);
}

/** @type {Column<Anomaly>[]} */
const ANOMALY_COLUMNS = [
  { title: "Time (UTC)", cell: (anomaly) => moment(anomaly.time) },
  { title: "Code", cell: (anomaly) => html("code", {}, anomaly.code) },
  PEER_COLUMN,
  {
    title: "What happened",
    cell: ({ code, message, hex }) => [
      hex ? html("details", {}, html("summary", {}, message), html("code", {}, hex)) : message,
      ANOMALY_ADVICE[code] && html("div.muted", {}, ANOMALY_ADVICE[code]),
    ],
    style: "wrap",
  },
];

/** @param {Anomaly[]} anomalies */
export function anomalyTable(anomalies) {
  return table(ANOMALY_COLUMNS, anomalies, (anomaly) => anomaly.id);
}
