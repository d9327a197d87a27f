// Routes as table rows. Columns that no row needs are left out.

import { html } from "../lib/dom.js";
import { fields } from "../lib/format.js";
import { href } from "../lib/place.js";
import { link, muted } from "./basics.js";
import { PEER_COLUMN, ROUTER_COLUMN } from "./subject.js";
import { table } from "./table.js";

/** @param {Route} route */
function communities(route) {
  return [route.communities, route.large_communities, route.extended_communities].flat().filter(Boolean).join(" ");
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
function prefixLink({ prefix }) {
  return prefix && link(href("routes", { prefix }), prefix);
}

const NLRI_COLUMNS = [
  optional("Prefix", prefixLink),
  optional("Path ID", (route) => route.path_id, "number"),
  optional("RD", (route) => route.rd, "named"),
  optional("Type", (route) => route.route_type, "number"),
  optional("NLRI", (route) => route.nlri && fields(route.nlri), "wrap"),
];

const ATTRIBUTE_COLUMNS = [
  optional("Next hop", (route) => route.next_hop, "named"),
  optional("AS path", (route) => route.as_path?.join(" "), "named"),
  optional("Labels", (route) => route.labels?.join(" "), "minor"),
  optional("Local pref", (route) => route.local_pref, "number minor"),
  optional("MED", (route) => route.med, "number minor"),
  optional("Communities", (route) => communities(route) && muted(communities(route)), "wrap minor"),
];

/**
 * @param {Route[]} routes
 * @param {boolean} withSources also say whose table each is in
 */
export function routeTable(routes, withSources) {
  if (routes.every((route) => route.prefix && Object.keys(route).length === 1)) {
    const entry = (/** @type {Route} */ route) => html("li", { "data-key": route.prefix }, prefixLink(route));
    return html("ul.prefixes", {}, routes.map(entry));
  }
  const sources = withSources ? [ROUTER_COLUMN, PEER_COLUMN, optional("View", (route) => route.view)] : [];
  return table([...NLRI_COLUMNS, ...sources, ...ATTRIBUTE_COLUMNS], routes, (route) =>
    JSON.stringify([route.router, route.peer, route.view, route.prefix, route.rd, route.path_id, route.nlri]),
  );
}
