// One prefix: who has a path to it now, and what has happened to it.

import { search } from "../lib/api.js";
import { now, position } from "../lib/clock.js";
import { html, svg } from "../lib/dom.js";
import { moment, plural } from "../lib/format.js";
import { href } from "../lib/place.js";
import { answerPanel, empty, heading, link, links, muted } from "../parts/basics.js";
import { CHANGE_TONES, causeHref, changeTable, learnCauses } from "../parts/change-table.js";
import { legend } from "../parts/chart.js";
import { filters } from "../parts/filters.js";
import { tableFields } from "../parts/route-filters.js";
import { routeTable } from "../parts/routes.js";
import { peerIdentity } from "../parts/subject.js";
import { csvButton, pager } from "../parts/table.js";
import { timeAxis, track } from "../parts/tracks.js";

const PATHS_SHOWN = 100;
const CHANGES_SHOWN = 50;
const PEERS_DRAWN = 12;
const LANE_EM = 0.9;
const NOT_CHANGES = "A table's very first dump, a Peer Down and a route that is only sent again are not changes.";

/**
 * Each kind of change has a lane of its own, so that a removal does not hide behind the addition just after it.
 * @param {Change} change
 * @param {Span} span
 */
function mark(change, span) {
  const lane = Object.keys(CHANGE_TONES).indexOf(change.change);
  return svg(
    `a.${CHANGE_TONES[change.change]}`,
    { href: causeHref(change), tabindex: -1 },
    svg("title", {}, `${change.change} in ${change.view} at ${moment(change.time)} UTC`),
    svg("circle", { cx: `${position(change.time ?? "", span) * 100}%`, cy: `${(lane + 0.5) * LANE_EM}em`, r: "0.4em" }),
  );
}

/**
 * @param {Change[]} changes latest first
 * @param {boolean} upToNow
 */
function chart(changes, upToNow) {
  const times = changes.map(({ time }) => Date.parse(time ?? ""));
  const to = upToNow ? now() : times[0];
  const first = Math.min(to - 60e3, ...times);
  const span = { from: first - (to - first) / 50, to };
  const peers = [...new Set(changes.map(peerIdentity))].slice(0, PEERS_DRAWN);
  const row = (/** @type {string} */ key) => {
    const own = changes.filter((change) => peerIdentity(change) === key);
    return track(
      key,
      own[0],
      3 * LANE_EM,
      own.map((change) => mark(change, span)),
    );
  };
  const entries = Object.entries(CHANGE_TONES).map(([label, tone]) => ({ label, tone }));
  return html("div.overall", { "data-key": "chart" }, legend(entries), timeAxis(span), peers.map(row));
}

/** @param {List<Route>} list */
function pathList({ items }) {
  return html("div.bounded", {}, routeTable(items, true));
}

/**
 * Where the prefix itself has no path, traffic follows a shorter one.
 * @param {Query} query
 */
async function presentPanels(query) {
  const paths = await search("routes", { ...query, limit: PATHS_SHOWN });
  const all = paths.next ? link(href("routes", query), "All paths →") : muted(plural(paths.items.length, "path"));
  if (paths.items.length || paths.error) return answerPanel("Present paths", paths, all, pathList(paths));

  const shorter = { ...query, match: "longest" };
  const covering = await search("routes", { ...shorter, limit: PATHS_SHOWN });
  const advice = covering.items.length ? "A shorter prefix covers it." : "No shorter prefix covers it either.";
  return [
    answerPanel("Present paths", paths, null, empty("No connected router has a path to it", !covering.error && advice)),
    (covering.items.length > 0 || covering.error) &&
      answerPanel(
        "Covering routes",
        covering,
        covering.next && link(href("routes", shorter), "All →"),
        pathList(covering),
      ),
  ];
}

/** @type {View} */
export async function prefixPage({ query: { cursor, ...query } }) {
  if (!query.prefix) return { title: "Prefix", content: empty("No prefix is named", "Type one in the search box.") };
  const [present, changes] = await Promise.all([
    presentPanels(query),
    search("changes", { ...query, cursor, limit: CHANGES_SHOWN }),
  ]);
  await learnCauses(changes.items);
  const content = [
    heading(query.prefix),
    links(
      link(href("routes", { ...query, match: "more-specific" }), "More specific routes"),
      link(href("routes", { ...query, match: "less-specific" }), "Less specific routes"),
      link(href("routes", query), "At another time"),
      link(href("diff", query), "Between two times"),
    ),
    filters(
      ...tableFields(),
      html("span", { hidden: true }, html("input", { type: "hidden", name: "prefix", value: query.prefix })),
    ),
    present,
    answerPanel(
      "Changes",
      changes,
      html("div.buttons", {}, muted("latest first"), csvButton("changes", query)),
      changes.items.length
        ? [chart(changes.items, !cursor), changeTable(changes.items)]
        : empty("History holds no change of it", NOT_CHANGES),
      pager(changes),
    ),
  ];
  return { title: query.prefix, content, lasts: 5000 };
}
