// One window: what it did, how far it got, and which routes it concerns.

import { get } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { count, duration, moment, percent } from "../lib/format.js";
import { href } from "../lib/place.js";
import { conditionTone, pace, share, tone } from "../lib/progress.js";
import { ACCURACIES, KINDS, OUTCOMES, accuracyInWords, family, peerName, routerName, spaced } from "../lib/words.js";
import { alertNotice, alertTable, anomalyTable } from "../parts/alerts.js";
import { empty, facts, heading, link, muted, panel, problems, tiles } from "../parts/basics.js";
import { curve } from "../parts/curve.js";
import { roaNotice } from "../parts/rpki.js";
import { peerFilter, peerHref, peerLabel, routerLink } from "../parts/subject.js";
import { bar, conditionBadges, marks } from "../parts/windows.js";
import { effectSection, groupedEffect } from "./window-effect.js";
import { routesPanel } from "./window-routes.js";

/** @param {RefreshWindow} window */
function standing(window) {
  const done = share(window);
  const open = window.state === "open";
  const words = open
    ? pace(window)
    : (OUTCOMES[window.outcome ?? ""] ?? "It has just ended. Its outcome is on its way to history.");
  const time = open ? `open for ${duration(window.open_us)}` : `took ${duration(window.duration_us ?? window.open_us)}`;
  return html(
    `div.standing.${conditionTone(window)}`,
    { "data-key": "standing" },
    html(
      "div.spread",
      {},
      html(
        "span",
        {},
        done != null && [html("strong", {}, percent(done)), muted(" re-sent or withdrawn · ")],
        html("span.pace", {}, words),
      ),
      muted(time),
    ),
    (open || done != null) && bar(done, conditionTone(window), "Progress"),
  );
}

/** @param {RefreshWindow} window */
function counts(window) {
  if (window.accuracy === "timing_only" || window.kind === "bulk_change") return null;
  if (window.kind === "initial") return tiles([{ label: "Routes received", value: count(window.added) }]);
  const inferred = window.kind === "inferred";
  // After a loss, even a completed window leaves its stale routes.
  const purged = window.outcome === "completed" && !inferred && window.purged === window.stale;
  const left = purged ? window.purged : window.stale;
  return tiles([
    {
      label: purged ? "Purged" : inferred ? "Not re-sent" : "Stale",
      value: count(left),
      note: Boolean(left) && !purged && !inferred && window.state === "ended" && "listed only while open",
      tone: Boolean(left) && (tone(window) === "bad" ? "bad" : "warning"),
    },
    { label: "Routes before", value: count(window.routes_before) },
    { label: "Refreshed", value: count(window.refreshed), note: `${count(window.changed)} sent changed` },
    { label: "Withdrawn", value: count(window.withdrawn) },
    { label: "Added", value: count(window.added) },
  ]);
}

const UNKNOWN_CAUSE = "The router does not show enough to tell its own policy from a change elsewhere.";

/** @type {Record<string, string>} */
const MISSING_MARKER = { open: "not yet", ending: "not known yet" };

/** @type {Record<string, string[]>} what begins and ends the windows that have no BoRR and EoRR */
const BOUNDS = {
  initial: ["Peer Up", "End-of-RIB"],
  inferred: ["First route", "Last route"],
  bulk_change: ["First change", "Last change"],
};

/** @param {RefreshWindow} window */
function story(window) {
  const [begin, end] = BOUNDS[window.kind] ?? ["BoRR", "EoRR"];
  const at = (/** @type {string | undefined} */ time) => time && `${moment(time)}${time.slice(19, 23)} UTC`;
  const marked = window.outcome === "completed" || window.outcome === "invalid";
  const request = window.requested_at
    ? [at(window.requested_at), muted(` answered after ${duration(window.latency_us)}`)]
    : muted("not seen");
  return facts([
    ["Scope", window.scope],
    ["Request", begin === "BoRR" && request],
    [begin, at(window.started_at)],
    [end, marked ? at(window.ended_at) : muted(MISSING_MARKER[window.state] ?? "not seen")],
    ["Ended", !marked && at(window.ended_at)],
    ["Refresh ID", window.refresh_id],
    ["Flags", window.flags?.join(", ")],
    ["Routes flow", [window.direction === "in" ? "from the peer" : "to the peer", muted(` counted in ${window.view}`)]],
    ["Kind", [spaced(window.kind), ": ", muted(KINDS[window.kind]?.meaning)]],
    ["Source", window.source === "wire" && ["wire: ", muted("Read from BGP packets, not from BMP.")]],
    ["Cause", window.kind === "bulk_change" && (window.cause ? spaced(window.cause) : muted(UNKNOWN_CAUSE))],
    ["Accuracy", window.kind !== "bulk_change" && muted(accuracyInWords(window))],
  ]);
}

/** @param {WindowDetail} detail */
function progressPanel({ window, progress }) {
  if (window.kind === "bulk_change") return null;
  const counted = window.accuracy !== "timing_only";
  return panel(
    "Progress",
    null,
    counted ? curve(window, progress) : empty("Routes were not counted", ACCURACIES.timing_only),
  );
}

/** @type {View} */
export async function windowPage({ id, query }) {
  /** @type {WindowDetail} */
  const detail = await get(`windows/${encodeURIComponent(id)}`);
  const { window, alerts, anomalies } = detail;
  const grouped = await groupedEffect(detail, query);
  const list = await routesPanel(detail, grouped, query);
  const about = [progressPanel(detail), panel("Details", null, story(window))].filter(Boolean);
  const course = [standing(window), counts(window)];
  const content = [
    heading(peerLabel(window), conditionBadges(window), marks(window)),
    html(
      "p.subtitle",
      {},
      `${KINDS[window.kind]?.title ?? "Window"} of ${family(window)} on `,
      routerLink(window),
      " · ",
      link(peerHref(window), "this peer"),
      " · ",
      link(href("timeline", peerFilter(window)), "its timeline"),
    ),
    problems(detail),
    // The effect says all that this alert does.
    alerts.filter(({ state, name }) => state === "firing" && !(grouped && name === "routes_lost")).map(alertNotice),
    await effectSection(detail, grouped),
    roaNotice(window),
    !grouped && course,
    html("div.columns", { "data-key": "columns" }, list ? [list, html("div.stack", {}, about)] : about),
    grouped &&
      window.kind !== "bulk_change" && [
        html("h2", {}, "The transfer itself ", muted(`counted in ${window.view}`)),
        course,
      ],
    alerts.some(({ state, name }) => state !== "firing" || name === "routes_lost") &&
      panel("Alerts", null, alertTable(alerts, true)),
    anomalies.length > 0 && panel("Anomalies", muted("of this peer, during the window"), anomalyTable(anomalies)),
  ];
  return { title: `${peerName(window)} on ${routerName(window)}`, content, lasts: grouped ? 10_000 : 0 };
}
