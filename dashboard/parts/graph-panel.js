// The graphs on a peer's or a router's page, for the period that the URL names.

import { get, search } from "../lib/api.js";
import { ago } from "../lib/clock.js";
import { html } from "../lib/dom.js";
import { isRoutine } from "../lib/effect.js";
import { count, moment } from "../lib/format.js";
import { here, hrefWith } from "../lib/place.js";
import { seldom } from "../lib/seldom.js";
import { answerPanel, empty, notice, tabs } from "./basics.js";
import { PERIODS } from "./filters.js";
import { drawGraph } from "./graph.js";
import { peerFilter, peerIdentity } from "./subject.js";

const CHOICES = ["1h", "6h", "24h", "7d", "30d"];
const LASTS_MS = 20_000;
const LEAST_STEPS = 5;
const MOST_WINDOWS = 500;

/**
 * A router's first tables come by the hundred, and its outages already show when.
 * @param {Subject} subject
 * @param {string} period
 */
async function load(subject, period) {
  const query = { ...peerFilter(subject), since: ago(PERIODS[period]) };
  const [graph, list] = await Promise.all([
    get("graph", { ...query, peer_bgp_id: subject.peer_bgp_id }),
    search("windows", { ...query, limit: MOST_WINDOWS }),
  ]);
  const windows = list.items.filter((window) =>
    subject.peer ? peerIdentity(window) === peerIdentity(subject) : !isRoutine(window),
  );
  return { ...graph, windows, hasMoreWindows: Boolean(list.next) };
}

/** @param {GraphPoint} point */
function isCounted({ received, accepted, changes_per_minute }) {
  return (received ?? accepted ?? changes_per_minute) != null;
}

/**
 * Until a period is chosen, the time before the first count is left out.
 * @param {Graph} graph
 * @returns {Graph}
 */
function fitted(graph) {
  const first = graph.points.findIndex((point) => isCounted(point) || point.time >= graph.outages[0]?.since);
  const points = graph.points.slice(Math.max(0, Math.min(first - 1, graph.points.length - LEAST_STEPS)));
  return { ...graph, since: points[0]?.time ?? graph.since, points };
}

/** @param {GraphPoint[]} points */
function disagreement(points) {
  const last = points.filter((point) => point.disagrees).at(-1);
  if (!last) return null;
  const figures = [
    last.router_received != null && `${count(last.router_received)} received`,
    last.router_accepted != null && `${count(last.router_accepted)} accepted`,
  ];
  return notice(
    "warning",
    `The router's own statistics last disagreed with the counts here at ${moment(last.time)} UTC. `,
    `It reported ${figures.filter(Boolean).join(" and ")}.`,
  );
}

/** @param {Subject} subject a peer or a router */
export async function graphPanel(subject) {
  const period = CHOICES.find((choice) => choice === here().query.period) ?? CHOICES[0];
  const answer = await seldom(`graph ${peerIdentity(subject)} ${period}`, LASTS_MS, () => load(subject, period));
  const choices = tabs(
    CHOICES.map((title) => ({ title, target: hrefWith({ period: title }), current: title === period })),
  );
  const content = answer?.points
    ? [
        drawGraph(here().query.period ? answer : fitted(answer), answer.windows),
        !answer.points.some(isCounted) &&
          html("p.aside", {}, "No received or accepted routes were counted in this period."),
        answer.hasMoreWindows && html("p.aside", {}, `Only the latest ${MOST_WINDOWS} windows are marked.`),
        disagreement(answer.points),
      ]
    : empty("Reading history…");
  return answerPanel("Graphs", answer ?? {}, choices, content);
}
