// The looking glass.

import { search } from "../lib/api.js";
import { hrefWith } from "../lib/place.js";
import { empty, heading, link, panel, problems } from "../parts/basics.js";
import { choiceField, filters, textField } from "../parts/filters.js";
import { routeTable } from "../parts/routes.js";
import { csvButton, pager } from "../parts/table.js";

const VIEWS = [
  "adj-rib-in-pre",
  "adj-rib-in-post",
  "adj-rib-out-pre",
  "adj-rib-out-post",
  "loc-rib",
  "mirrored-in",
  "mirrored-out",
];

/** @param {Record<string, string>} query */
async function results(query) {
  if (!query.prefix) {
    const everything = link(hrefWith({ prefix: "0.0.0.0/0", match: "more-specific" }), "browse all IPv4 routes");
    return panel(
      "Routes",
      null,
      empty(
        "Enter a prefix or an address",
        "A prefix is matched exactly, and an address finds its longest match. Or ",
        everything,
        ".",
      ),
    );
  }
  const list = await search("routes", { ...query, limit: 100 });
  const rows = list.items.length
    ? routeTable(list.items, true)
    : empty(
        "No route matches",
        "Try the ",
        link(hrefWith({ match: "longest" }), "longest match"),
        " or ",
        link(hrefWith({ match: "more-specific" }), "more specific routes"),
        ".",
      );
  return problems(list) || panel("Routes", csvButton("routes", query), rows, pager(list));
}

/** @type {View} */
export async function routes({ query }) {
  const content = [
    heading("Looking glass"),
    filters(
      textField("prefix", "Prefix or address", "10.1.0.0/16"),
      choiceField("match", "Match", ["exact", "longest", "more-specific"], "automatic"),
      choiceField("view", "View", VIEWS),
      textField("peer", "Peer address", "any"),
      textField("rd", "Route distinguisher", "any"),
    ),
    await results(query),
  ];
  return { title: "Looking glass", content, lasts: 15_000 };
}
