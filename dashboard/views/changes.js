// Route history as a list: every change, or the net difference between two times.

import { search } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { answerPanel, empty, heading, muted, panel } from "../parts/basics.js";
import { changeTable, learnCauses } from "../parts/change-table.js";
import { filters, moreFilters, timeField, timeShortcuts } from "../parts/filters.js";
import { siblings } from "../parts/header.js";
import {
  attributeFields,
  changeField,
  familyField,
  peerFields,
  prefixFields,
  routeQuery,
  tableFields,
} from "../parts/route-filters.js";
import { csvButton, pager } from "../parts/table.js";

const PAGE = 50;

/** @param {Element[]} times */
function form(...times) {
  return filters(
    ...prefixFields(),
    ...tableFields(),
    changeField(),
    html("div.fields", {}, times),
    moreFilters(familyField(), ...peerFields(), ...attributeFields()),
  );
}

/** @type {View} */
export async function changes(place) {
  const query = routeQuery(place.query);
  const list = await search("changes", { ...query, limit: PAGE });
  await learnCauses(list.items);
  const rows = list.items.length
    ? changeTable(list.items)
    : empty("History holds no such change", "A first dump, a Peer Down and a repeat are not changes.");
  const content = [
    heading("Changes", siblings(place)),
    form(
      timeField("since", "From (UTC)"),
      timeField("until", "To (UTC)"),
      timeShortcuts("since", "Set the start", false),
    ),
    answerPanel("Latest first", list, csvButton("changes", query), rows, pager(list)),
  ];
  return { title: "Changes", content, lasts: 15_000 };
}

/**
 * Without an end, all pages and the export use the same present, so that none repeats or skips a route.
 * @param {Query} given
 * @param {string} present
 */
async function differencePanel(given, present) {
  const query = { to: present, ...given };
  const list = await search("diff", { ...query, limit: PAGE });
  const rows = list.items.length
    ? changeTable(list.items)
    : empty(
        list.notes?.length ? "No difference is known" : "No difference",
        "A route that left and came back unchanged makes none.",
      );
  const period = muted(`${moment(String(given.from))} → ${moment(query.to)} UTC`);
  return answerPanel(
    "Routes that differ",
    list,
    html("div.buttons", {}, period, csvButton("diff", query)),
    rows,
    pager(list, { to: query.to }),
  );
}

/** @type {View} */
export async function diff(place, status) {
  const result = await (place.query.from
    ? differencePanel(routeQuery(place.query), status.time)
    : panel(
        "Routes that differ",
        null,
        empty("Choose the earlier time", "The later one is now, unless you choose it too."),
      ));
  const content = [
    heading("Difference", siblings(place)),
    form(timeField("from", "From (UTC)"), timeField("to", "To (UTC)"), timeShortcuts("from", "Set the start", false)),
    result,
  ];
  return { title: "Difference", content, lasts: Infinity };
}
