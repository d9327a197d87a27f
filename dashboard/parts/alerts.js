// Alerts as cards and as table rows, and anomalies.

import { html } from "../lib/dom.js";
import { count, duration, moment, percent, since } from "../lib/format.js";
import { href } from "../lib/place.js";
import { share } from "../lib/progress.js";
import { ALERT_TITLES, ANOMALY_ADVICE, family, spaced } from "../lib/words.js";
import { badge, link, muted } from "./basics.js";
import { PEER_COLUMN, ROUTER_COLUMN, peerFilter, peerLabel, routerFilter, routerLabel } from "./subject.js";
import { table } from "./table.js";
import { bar, windowHref } from "./windows.js";

/** @param {Alert} alert */
function title(alert) {
  return ALERT_TITLES[alert.name] ?? spaced(alert.name);
}

/** @param {Alert} alert */
function tone(alert) {
  return alert.severity === "critical" ? "bad" : "warning";
}

/**
 * An alert that ran out, or whose subject went out of sight, says nothing of the fault's end.
 * @param {Alert} alert
 */
function resolvedTone({ resolution = "" }) {
  return ["timed_out", "expired", "peer_down", "feed_lost"].includes(resolution) ? "quiet" : "good";
}

/**
 * Where to look next.
 * @param {Alert} alert
 */
function destination(alert) {
  if (!alert.router) return { target: href("sinks"), words: "Show the sinks" };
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
 * The figures that matter, large.
 * @param {Alert} alert
 * @returns {[string, string][]}
 */
function figures(alert) {
  const done = share(alert);
  /** @type {[string, string]} */
  const firing = [since(alert.fired_at), "firing"];
  if (alert.name === "stalled_eorr" && done != null) {
    return [
      [count(alert.stale), "routes at risk"],
      [percent(done), `of ${count(alert.routes_before)} done`],
      [duration(alert.open_us), "open"],
    ];
  }
  if (alert.name === "mass_purge")
    return [[count(alert.count), `of ${count(alert.routes_before)} routes purged`], firing];
  if (alert.name === "routes_lost") {
    return [
      [count(alert.count), `of ${count(alert.routes_before)} routes removed`],
      [count(alert.unreachable), "now unreachable"],
    ];
  }
  if (alert.name === "routes_survived_purge") return [[count(alert.count), "routes still in use"], firing];
  return [firing];
}

/** @param {Alert} alert */
function subjectOf(alert) {
  if (alert.peer) return peerLabel(alert);
  return alert.router ? routerLabel(alert) : (alert.sink ?? "This collector");
}

/** @param {Alert} alert */
export function alertCard(alert) {
  const done = alert.name === "stalled_eorr" ? share(alert) : null;
  const { target, words } = destination(alert);
  return html(
    `article.alert.${tone(alert)}`,
    { "data-key": alert.alert_id },
    html(
      "div.spread",
      {},
      html("h3", {}, title(alert), " ", alert.reason === "overdue" && muted("overdue")),
      html("span.badges", {}, badge(alert.severity, tone(alert))),
    ),
    html("div.subject", {}, subjectOf(alert)),
    alert.peer && html("div", {}, muted("on "), routerLabel(alert), " ", html("span.name.muted", {}, family(alert))),
    html(
      "div.figures",
      {},
      figures(alert).map(([value, label]) => html("div", {}, html("strong", {}, value), muted(label))),
    ),
    // The summary dates from when it fired, and would contradict the bar.
    done == null ? html("p.muted", {}, alert.summary) : bar(done, tone(alert), "Progress"),
    html(
      "div.spread.foot",
      {},
      html("a", { href: target }, `${words} →`),
      html("span.muted", { title: alert.summary }, `fired ${moment(alert.fired_at)} UTC`),
    ),
  );
}

/**
 * For the page that the alert links to.
 * @param {Alert} alert
 */
export function alertNotice(alert) {
  const words = [
    html("strong.toned", {}, `${title(alert)}. `),
    alert.summary,
    muted(` Fired ${moment(alert.fired_at)} UTC.`),
  ];
  return html(`p.notice.${tone(alert)}`, { "data-key": alert.alert_id }, words);
}

/** @type {Column<Alert>[]} */
const ALERT_COLUMNS = [
  { title: "Alert", cell: (alert) => link(destination(alert).target, title(alert)) },
  {
    title: "State",
    cell: (alert) => [
      badge(alert.state, alert.state === "firing" ? tone(alert) : resolvedTone(alert)),
      " ",
      muted(spaced(alert.resolution ?? "")),
    ],
  },
  { title: "Fired (UTC)", cell: (alert) => moment(alert.fired_at) },
  PEER_COLUMN,
  ROUTER_COLUMN,
  { title: "Summary, as it fired", cell: (alert) => muted(alert.summary), style: "wrap minor" },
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
