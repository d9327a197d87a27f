// Firing alerts as cards. Those of one name on one router mostly have one cause, and share a card.

import { html } from "../lib/dom.js";
import { count, duration, moment, percent, plural, since } from "../lib/format.js";
import { href } from "../lib/place.js";
import { share } from "../lib/progress.js";
import { family } from "../lib/words.js";
import { destination, title, tone } from "./alerts.js";
import { badge, link, muted } from "./basics.js";
import { silenceLink } from "./silences.js";
import { peerIdentity, peerLabel, routerFilter, routerLabel } from "./subject.js";
import { bar } from "./windows.js";

const MEMBERS_SHOWN = 3;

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
  if (alert.name === "peer_flapping") return [[count(alert.count), "times down"], firing];
  return [firing];
}

/** @param {Alert} alert */
function subjectOf(alert) {
  if (alert.peer) return peerLabel(alert);
  return alert.router ? routerLabel(alert) : (alert.sink ?? "This collector");
}

/** @param {[string, string][]} pairs */
function large(pairs) {
  return html(
    "div.figures",
    {},
    pairs.map(([value, label]) => html("div", {}, html("strong", {}, value), muted(label))),
  );
}

/**
 * @param {Alert} alert the first, if it stands for several
 * @param {Child} body
 * @param {Child[]} onward
 */
function card(alert, body, ...onward) {
  return html(
    `article.alert.${tone(alert)}`,
    { "data-key": groupKey(alert) },
    html(
      "div.spread",
      {},
      html("h3", {}, title(alert), " ", alert.reason === "overdue" && muted("overdue")),
      html("span.badges", {}, badge(alert.severity, tone(alert))),
    ),
    body,
    html(
      "div.spread.foot",
      {},
      html("span.buttons", {}, onward),
      html("span.muted", { title: alert.summary }, `fired ${moment(alert.fired_at)} UTC`),
    ),
  );
}

/** @param {Alert} alert */
function singleCard(alert) {
  const done = alert.name === "stalled_eorr" ? share(alert) : null;
  const { target, words } = destination(alert);
  const body = [
    html("div.subject", {}, subjectOf(alert)),
    alert.peer && html("div", {}, muted("on "), routerLabel(alert), " ", html("span.name.muted", {}, family(alert))),
    large(figures(alert)),
    // The summary dates from when it fired, and would contradict the bar.
    done == null ? html("p.muted", {}, alert.summary) : bar(done, tone(alert), "Progress"),
  ];
  return card(alert, body, link(target, `${words} →`), silenceLink(alert));
}

/** @param {Alert} alert */
function member(alert) {
  const [value, label] = figures(alert)[0];
  return html(
    "li.spread",
    { "data-key": alert.alert_id },
    link(destination(alert).target, subjectOf(alert), " ", muted(family(alert))),
    html("span", {}, value, " ", muted(label)),
  );
}

/** @param {Alert[]} alerts worst first */
function groupCard(alerts) {
  const first = alerts.reduce((a, b) => (b.fired_at < a.fired_at ? b : a));
  const { name, router_id } = first;
  const peers = new Set(alerts.filter((alert) => alert.peer).map(peerIdentity)).size;
  const body = [
    html("div.subject", {}, peers > 1 ? plural(peers, "peer") : subjectOf(first)),
    peers > 0 && html("div", {}, muted("on "), routerLabel(first)),
    html("ul.members", {}, alerts.slice(0, MEMBERS_SHOWN).map(member)),
  ];
  const all = href("alerts", { state: "firing", name, ...routerFilter(first) });
  return card(
    first,
    body,
    link(all, `Show all ${count(alerts.length)} alerts →`),
    silenceLink(peers > 1 ? { name, router_id } : first),
  );
}

/** @param {Alert} alert */
function groupKey({ name, router_id, sink }) {
  return `${name} ${router_id ?? sink}`;
}

/**
 * Critical alerts come first, then those of a whole router, then those with the most routes at risk.
 * @param {Alert[]} alerts
 */
export function groupAlerts(alerts) {
  const urgency = (/** @type {Alert} */ alert) => 2 * Number(alert.severity === "critical") + Number(!alert.peer);
  const routes = (/** @type {Alert} */ alert) => alert.count ?? alert.stale ?? 0;
  const worstFirst = [...alerts].sort(
    (a, b) => urgency(b) - urgency(a) || routes(b) - routes(a) || a.fired_at.localeCompare(b.fired_at),
  );
  return [...new Set(worstFirst.map(groupKey))].map((key) => worstFirst.filter((alert) => groupKey(alert) === key));
}

/** @param {Alert[]} group */
export function alertCard(group) {
  return group.length > 1 ? groupCard(group) : singleCard(group[0]);
}
