// Routes as table rows. Columns that no row needs are left out.

import { html } from "../lib/dom.js";
import { count, fields } from "../lib/format.js";
import { href } from "../lib/place.js";
import { link, muted } from "./basics.js";
import { rpkiBadge } from "./rpki.js";
import { PEER_COLUMN, peerIdentity, routerLabel } from "./subject.js";
import { table } from "./table.js";

const COMMUNITIES_SHOWN = 2;

/** @param {Route} route */
function communities(route) {
  const all = [route.communities, route.large_communities, route.extended_communities].flatMap((list) => list ?? []);
  if (all.length <= COMMUNITIES_SHOWN + 1) return all.length ? muted(all.join(" ")) : null;
  const first = `${all.slice(0, COMMUNITIES_SHOWN).join(" ")} and ${all.length - COMMUNITIES_SHOWN} more`;
  return html("details.muted", {}, html("summary", {}, first), all.slice(COMMUNITIES_SHOWN).join(" "));
}

/**
 * @param {string} title
 * @param {(route: Route) => Child} cell
 * @param {string} [style]
 * @returns {Column<Route>}
 */
function optional(title, cell, style) {
  return { title, cell, style, when: (route) => cell(route) != null && cell(route) !== "" };
}

/** @param {Route} route */
export function prefixHref({ prefix, rd }) {
  return href("prefix", { prefix, rd });
}

/** @param {Route} route */
function prefixLink(route) {
  return route.prefix && link(prefixHref(route), route.prefix);
}

/** @param {Route} route */
export function routeKey(route) {
  return JSON.stringify([
    peerIdentity(route),
    route.view,
    route.safi,
    route.prefix,
    route.rd,
    route.path_id,
    route.nlri,
  ]);
}

/** @type {Column<Route>} Whose table a route is in takes two lines, which leaves the width to its attributes. */
export const SOURCE_COLUMN = {
  title: "Table",
  cell: (route) => [
    html("div", {}, PEER_COLUMN.cell(route)),
    html("div.muted", {}, routerLabel(route), " · ", html("span.name", {}, route.view)),
  ],
  style: "fold source",
};

/** @param {Route} route */
function qualifiers({ rd, path_id, route_type }) {
  const parts = [rd && `RD ${rd}`, route_type != null && `type ${route_type}`, path_id != null && `path ${path_id}`];
  return parts.filter(Boolean).map((part) => html("div.muted", {}, part));
}

/** @type {Column<Route>[]} */
export const NLRI_COLUMNS = [
  { title: "Route", cell: (route) => [prefixLink(route), qualifiers(route)] },
  optional("NLRI", (route) => route.nlri && fields(route.nlri), "wrap"),
];

const ATTRIBUTE_COLUMNS = [
  optional("RPKI", rpkiBadge, "named"),
  optional("Next hop", (route) => route.next_hop, "named"),
  optional("AS path", (route) => route.as_path?.join(" "), "fold path named"),
  optional("Labels", (route) => route.labels?.join(" "), "minor"),
  optional("Local pref", (route) => route.local_pref, "number minor"),
  optional("MED", (route) => route.med, "number minor"),
  optional("Communities", communities, "wrap minor"),
];

/**
 * @param {Route[]} routes
 * @param {boolean} withSources also say whose table each is in
 */
export function routeTable(routes, withSources) {
  if (
    routes.every((route) => route.prefix && Object.keys(route).every((name) => name === "prefix" || name === "rpki"))
  ) {
    const entry = (/** @type {Route} */ route) =>
      html("li", { "data-key": route.prefix }, prefixLink(route), " ", rpkiBadge(route));
    return html("ul.prefixes", {}, routes.map(entry));
  }
  return table([...NLRI_COLUMNS, ...(withSources ? [SOURCE_COLUMN] : []), ...ATTRIBUTE_COLUMNS], routes, routeKey);
}

/**
 * @param {RouteCounts} counts
 * @param {Query} tables what the looking glass needs to find them
 * @returns {Tile[]}
 */
export function routeTiles({ received, accepted }, tables) {
  const tile = (/** @type {string} */ label, /** @type {number | undefined} */ value, /** @type {Query} */ query) => ({
    label,
    value: count(value),
    note: value == null && "not monitored",
    target: value == null ? undefined : href("routes", query),
  });
  // What is received comes from the pre-policy view or from the mirrored one, whichever a peer has.
  return [tile("Received", received, tables), tile("Accepted", accepted, { ...tables, view: "adj-rib-in-post" })];
}

/** @type {Column<RouteCounts & Subject & {paths: number}>[]} */
export const COUNT_COLUMNS = [
  { title: "Received", cell: ({ received }) => count(received), style: "number" },
  {
    title: "Accepted",
    cell: ({ accepted, peer_type, paths }) =>
      peer_type === "loc-rib" ? [count(paths), muted(" selected")] : count(accepted),
    style: "number",
  },
];
