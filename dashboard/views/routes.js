// The looking glass: the routes of any table, now or at a past time.

import { search } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { moment, plural } from "../lib/format.js";
import { rpkiState } from "../lib/known.js";
import { href, hrefWith } from "../lib/place.js";
import { answerPanel, empty, heading, link, muted, notice } from "../parts/basics.js";
import { choiceField, filters, moreFilters, timeField, timeShortcuts } from "../parts/filters.js";
import {
  attributeFields,
  familyField,
  peerFields,
  prefixFields,
  routeQuery,
  tableFields,
} from "../parts/route-filters.js";
import { routeTable } from "../parts/routes.js";
import { rpkiNotice } from "../parts/rpki.js";
import { csvButton, mrtButton, pager } from "../parts/table.js";

const PAGE = 100;

/** @param {Query} query */
function nothing({ prefix, at, rejected }) {
  if (rejected) return empty("No route is known to be rejected", "This needs a view before policy and one after it.");
  const advice = prefix
    ? [
        "Try the ",
        link(hrefWith({ match: "longest" }), "longest match"),
        " or ",
        link(hrefWith({ match: "more-specific" }), "more specific routes"),
        ".",
      ]
    : "Try fewer filters. Routers that are gone and peers that are down are left out.";
  return empty(at ? "No route is known to have matched then" : "No route matches", advice);
}

/**
 * To count goes through whole tables, so it is done only on request.
 * @param {List<Route>} list
 * @param {Query} query
 * @param {boolean} wanted
 */
async function total({ items, next }, query, wanted) {
  if (!next && !query.cursor) return muted(plural(items.length, "path"));
  if (query.at) return null;
  if (!wanted) return link(hrefWith({ count: "true" }), "Count them all");
  /** @type {any} */
  const { count, complete, error } = await search("routes/count", { ...query, cursor: null });
  return muted(error ?? `${complete ? "" : "at least "}${plural(count, "path")}`);
}

/**
 * @param {Query} query
 * @param {Rpki} rpki
 */
function pastNotice({ at, ...query }, rpki) {
  const sinceThen = href("diff", { ...query, from: at, cursor: null, rejected: null, rpki: null });
  return notice(
    "active",
    html("strong.toned", {}, `As it was at ${moment(String(at))} UTC. `),
    rpki.enabled && "RPKI states go by the present ROAs. ",
    link(sinceThen, "What has changed since"),
    " · ",
    link(hrefWith({ at: null }), "Back to the present"),
  );
}

/** @param {Rpki} rpki */
function form(rpki) {
  return filters(
    ...prefixFields(),
    ...tableFields(),
    familyField(),
    timeField("at", "At (UTC)"),
    timeShortcuts("at", "Go to a time", true),
    moreFilters(
      ...peerFields(),
      ...attributeFields(),
      choiceField("rejected", "Policy", { true: "rejected only" }),
      ...(rpki.enabled ? [choiceField("rpki", "RPKI", ["valid", "invalid", "not_found"])] : []),
    ),
  );
}

/** @type {View} */
export async function routes({ query: { count, ...given } }) {
  // A `peer_id` names a session of the present.
  const query = routeQuery({ ...given, peer_id: given.at ? null : given.peer_id });
  const [list, rpki] = await Promise.all([search("routes", { ...query, limit: PAGE }), rpkiState()]);
  const beside = html(
    "div.buttons",
    {},
    list.items.length > 0 && (await total(list, query, Boolean(count))),
    csvButton("routes", query),
    mrtButton(query),
  );
  const content = [
    heading("Looking glass"),
    form(rpki),
    query.at && !list.error && pastNotice(query, rpki),
    rpkiNotice(rpki),
    answerPanel("Routes", list, beside, list.items.length ? routeTable(list.items, true) : nothing(query), pager(list)),
  ];
  // The past stays as it is, and a search without a prefix may go through whole tables.
  return { title: "Looking glass", content, lasts: query.at || count ? Infinity : query.prefix ? 15_000 : 60_000 };
}
