// The prefixes and the peers whose routes change most.

import { search } from "../lib/api.js";
import { count, moment } from "../lib/format.js";
import { href } from "../lib/place.js";
import { html } from "../lib/dom.js";
import { answerPanel, empty, heading, link, muted } from "../parts/basics.js";
import { PERIODS, choiceField, filters, moreFilters, withPeriod } from "../parts/filters.js";
import { siblings } from "../parts/header.js";
import { familyField, peerFields, tableFields } from "../parts/route-filters.js";
import { ROUTER_COLUMN, peerFilter, peerLabel } from "../parts/subject.js";
import { csvButton, table } from "../parts/table.js";
import { bar } from "../parts/windows.js";

const SHOWN = 15;

/**
 * @param {"prefix" | "peer"} by
 * @param {Query} query
 * @returns {Column<Churn>[]}
 */
function subjectColumns(by, { since, until, ...tables }) {
  if (by === "peer") {
    const target = (/** @type {Churn} */ row) => href("changes", { ...tables, ...peerFilter(row), since, until });
    return [
      { title: "Peer", cell: (row) => link(target(row), peerLabel(row)), style: "fold" },
      ROUTER_COLUMN,
      { title: "Prefixes", cell: (row) => count(row.prefixes), style: "number" },
    ];
  }
  return [
    { title: "Prefix", cell: ({ prefix, rd }) => link(href("prefix", { ...tables, prefix, rd }), prefix) },
    { title: "RD", cell: (row) => row.rd, style: "named", when: (row) => row.rd },
    { title: "Peers", cell: (row) => count(row.peers), style: "number" },
  ];
}

/**
 * @param {number} most
 * @returns {Column<Churn>[]}
 */
function countColumns(most) {
  return [
    { title: "Changes", cell: (row) => html("strong", {}, count(row.changes)), style: "number" },
    { title: "", cell: (row) => bar(row.changes / most, "active", "Beside the first"), style: "gauge minor" },
    { title: "Added", cell: (row) => count(row.added), style: "number" },
    { title: "Changed", cell: (row) => count(row.changed), style: "number" },
    { title: "Removed", cell: (row) => count(row.removed), style: "number" },
    { title: "Latest (UTC)", cell: (row) => muted(moment(row.last_at)), style: "number minor" },
  ];
}

/**
 * @param {string} title
 * @param {"prefix" | "peer"} by
 * @param {Query} query
 */
async function ranking(title, by, query) {
  const list = await search("churn", { ...query, by, limit: SHOWN });
  const rows = list.items.length
    ? table([...subjectColumns(by, query), ...countColumns(list.items[0].changes)], list.items, (row) =>
        JSON.stringify([row.prefix, row.rd, peerFilter(row), row.peer_bgp_id]),
      )
    : empty("History holds no change in this period", "Choose a longer period, or fewer filters.");
  return answerPanel(title, list, csvButton("churn", { ...query, by }), rows);
}

/** @type {View} */
export async function churn(place) {
  const query = withPeriod({ period: "1h", ...place.query });
  const [peers, prefixes] = await Promise.all([
    ranking("Busiest peers", "peer", query),
    ranking("Busiest prefixes", "prefix", query),
  ]);
  const periods = Object.keys(PERIODS).filter((period) => period !== "1h");
  const content = [
    heading("Churn", siblings(place)),
    html(
      "p.subtitle",
      {},
      "A change counts once in each view that shows it. A route that is only sent again does not count.",
    ),
    filters(
      choiceField("period", "Last", periods, "1h"),
      ...tableFields(),
      familyField(),
      moreFilters(...peerFields()),
    ),
    peers,
    prefixes,
  ];
  return { title: "Churn", content, lasts: 60_000 };
}
