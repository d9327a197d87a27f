// One window: how far it got, and which routes it concerns.

import { get, search } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { count, duration, moment, percent } from "../lib/format.js";
import { href, hrefWith } from "../lib/place.js";
import { pace, share, tone } from "../lib/progress.js";
import { ACCURACIES, KINDS, OUTCOMES, family, peerName, routerName, spaced } from "../lib/words.js";
import { alertNotice, alertTable, anomalyTable } from "../parts/alerts.js";
import { empty, facts, heading, link, muted, panel, problems, tabs, tiles } from "../parts/basics.js";
import { curve } from "../parts/curve.js";
import { routeTable } from "../parts/routes.js";
import { peerFilter, peerLabel, routerLink } from "../parts/subject.js";
import { csvButton, pager } from "../parts/table.js";
import { bar, conditionBadges, marks } from "../parts/windows.js";

/** @type {Record<string, {title: string, meaning: string, none: string}>} */
const ROUTE_SETS = {
  stale: {
    title: "Stale routes",
    meaning: "Not sent again so far. An EoRR now would remove them.",
    none: "Every route has been sent again or withdrawn.",
  },
  purged: {
    title: "Purged routes",
    meaning: "Not sent again, and so removed at the EoRR.",
    none: "History does not hold them: they are on their way there, past its retention, or filtered out.",
  },
  survived: {
    title: "Surviving routes",
    meaning:
      "Purged, yet still in the router's post-policy table when the alert fired. While it fires, the router may be forwarding on them. Up to 1,000 are kept.",
    none: "History does not hold them.",
  },
  not_resent: {
    title: "Routes not re-sent",
    meaning: "The burst left them out. They may still be valid. Up to 1,000 are kept.",
    none: "History does not hold them.",
  },
};

/** @param {RefreshWindow} window */
function standing(window) {
  const done = share(window);
  const open = window.state === "open";
  const words = open
    ? pace(window)
    : (OUTCOMES[window.outcome ?? ""] ?? "It has just ended. Its outcome is on its way to history.");
  const time = open ? `open for ${duration(window.open_us)}` : `took ${duration(window.duration_us ?? window.open_us)}`;
  return html(
    `div.standing.${tone(window)}`,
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
    (open || done != null) && bar(done, tone(window), "Progress"),
  );
}

/** @param {RefreshWindow} window */
function counts(window) {
  if (window.accuracy === "timing_only") return null;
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
    { label: "Refreshed", value: count(window.refreshed), note: `${count(window.changed)} changed` },
    { label: "Withdrawn", value: count(window.withdrawn) },
    { label: "Added", value: count(window.added) },
  ]);
}

/** @type {Record<string, string>} */
const MISSING_MARKER = { open: "not yet", ending: "not known yet" };

/** @param {RefreshWindow} window */
function story(window) {
  const [begin, end] = { initial: ["Peer Up", "End-of-RIB"], inferred: ["First route", "Last route"] }[window.kind] ?? [
    "BoRR",
    "EoRR",
  ];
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
    ["Kind", [window.kind, ": ", muted(KINDS[window.kind]?.meaning)]],
    ["Source", window.source === "wire" && ["wire: ", muted("Read from BGP packets, not from BMP.")]],
    ["Accuracy", [spaced(window.accuracy), ": ", muted(ACCURACIES[window.accuracy])]],
  ]);
}

/**
 * @param {WindowDetail} detail
 * @param {Record<string, string>} query
 */
async function routes({ window, route_sets }, query) {
  const set = route_sets.includes(query.set) ? query.set : route_sets[0];
  if (!set) return null;
  const path = `windows/${window.window_id}/routes`;
  // A page of one set means nothing in the set that follows it when the window ends.
  const list = await search(path, {
    set,
    cursor: set === query.set ? query.cursor : null,
    limit: set === "survived" ? 60 : 20,
  });
  const { title, meaning, none } = ROUTE_SETS[set];
  const choices = route_sets.map((name) => ({
    title: ROUTE_SETS[name].title,
    target: hrefWith({ set: name }),
    current: name === set,
  }));
  return panel(
    title,
    csvButton(path, { set }),
    choices.length > 1 && tabs(choices),
    html("p.prose.muted", {}, meaning),
    problems(list) || (list.items.length ? routeTable(list.items, false) : empty("None to show", none)),
    pager(list, { set }),
  );
}

/** @type {View} */
export async function windowPage({ id, query }) {
  /** @type {WindowDetail} */
  const detail = await get(`windows/${encodeURIComponent(id)}`);
  const { window, progress, alerts, anomalies } = detail;
  const chart =
    window.accuracy === "timing_only"
      ? empty("Routes were not counted", ACCURACIES.timing_only)
      : curve(window, progress);
  const list = await routes(detail, query);
  const about = [panel("Progress", null, chart), panel("Details", null, story(window))];
  const content = [
    heading(peerLabel(window), conditionBadges(window), marks(window)),
    html(
      "p.subtitle",
      {},
      `${KINDS[window.kind]?.title ?? "Window"} of ${family(window)} on `,
      routerLink(window),
      " · ",
      link(href("timeline", peerFilter(window)), "this peer's timeline"),
    ),
    problems(detail),
    alerts.filter((alert) => alert.state === "firing").map(alertNotice),
    standing(window),
    counts(window),
    html("div.columns", { "data-key": "columns" }, list ? [list, html("div.stack", {}, about)] : about),
    alerts.some((alert) => alert.state !== "firing") && panel("Alerts", null, alertTable(alerts, true)),
    anomalies.length > 0 && panel("Anomalies", muted("of this peer, during the window"), anomalyTable(anomalies)),
  ];
  return { title: `${peerName(window)} on ${routerName(window)}`, content };
}
