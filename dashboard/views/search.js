// What the search box finds. The same text can be several things, as 64500:1 is a community and a route
// distinguisher, so each reading is asked for and those with an answer are shown.

import { search } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { asNumber, isAddress, isCommunity, isPrefix, isRd } from "../lib/guess.js";
import { href } from "../lib/place.js";
import { answerPanel, empty, heading, link } from "../parts/basics.js";
import { routeTable } from "../parts/routes.js";
import { peerTable } from "./peers.js";
import { routerTable } from "./routers.js";

const SHOWN = 8;
const MOST_VRFS = 3;

/** @typedef {{title: string, path: "routers" | "peers" | "routes", query: Query}} Reading */

/**
 * @param {string} title
 * @param {Query} query
 * @returns {Reading}
 */
function ofRoutes(title, query) {
  return { title, path: "routes", query };
}

/**
 * @param {string} text
 * @returns {Reading[]}
 */
function readingsOf(text) {
  const asn = asNumber(text);
  /** @type {(Reading | false)[]} */
  const readings = [
    { title: "Routers", path: "routers", query: { q: text, with_gone: "true" } },
    {
      title: "Peers",
      path: "peers",
      query: { q: asn != null && /^as/i.test(text) ? `AS${asn}` : text, with_gone: "true" },
    },
    isAddress(text) && ofRoutes(`Routes to ${text}`, { prefix: text }),
    isAddress(text) && ofRoutes(`Routes with next hop ${text}`, { next_hop: text }),
    asn != null && ofRoutes(`Routes from AS${asn}`, { origin_asn: asn }),
    asn != null && ofRoutes(`Routes with AS${asn} in the path`, { path_asn: asn }),
    isCommunity(text) && ofRoutes(`Routes with community ${text}`, { community: text }),
    isRd(text) && ofRoutes(`Routes with route target ${text}`, { community: `rt:${text}` }),
    isRd(text) && ofRoutes(`Routes with RD ${text}`, { rd: text }),
    isRd(text) && { title: `Peers with RD ${text}`, path: "peers", query: { peer_rd: text, with_gone: "true" } },
  ];
  return readings.filter((reading) => reading !== false);
}

/**
 * The API takes a VRF's exact name, which the peers that match can tell.
 * @param {string} text
 */
async function vrfReadings(text) {
  /** @type {List<Peer>} */
  const { items } = await search("peers", { q: text, limit: 200 });
  const names = [...new Set(items.map(({ peer_vrf }) => peer_vrf ?? ""))];
  return names
    .filter((name) => name.toLowerCase().includes(text.toLowerCase()))
    .sort((a, b) => a.length - b.length)
    .slice(0, MOST_VRFS)
    .map((vrf) => ofRoutes(`Routes in VRF ${vrf}`, { vrf }));
}

/** @param {Reading} reading */
async function findings({ title, path, query }) {
  const list = await search(path, { ...query, limit: SHOWN });
  if (!list.items.length && !list.error && !list.notes?.length) return null;
  const tables = {
    routers: routerTable,
    peers: peerTable,
    routes: (/** @type {Route[]} */ items) => routeTable(items, true),
  };
  return answerPanel(title, list, link(href(path, query), list.next ? "All →" : "Open →"), tables[path](list.items));
}

/** @type {View} */
export async function searchPage({ query: { q = "" } }) {
  const advice = "Type a prefix, an address, an AS number, a community, a VRF, or part of a router's or a peer's name.";
  if (isPrefix(q)) location.replace(href("prefix", { prefix: q }));
  if (!q || isPrefix(q))
    return { title: "Search", content: [heading("Search"), !q && empty("What to look for?", advice)] };

  const readings = [...readingsOf(q), ...(await vrfReadings(q))];
  const found = (await Promise.all(readings.map(findings))).filter(Boolean);
  const content = [
    heading(["Search for ", html("bdi", {}, q)]),
    isAddress(q) &&
      html(
        "p.subtitle",
        {},
        link(href("changes", { prefix: q, match: "less-specific" }), "Changes of the prefixes that cover it"),
      ),
    found.length ? found : empty("Nothing matches at present", advice),
  ];
  return { title: `Search for ${q}`, content, lasts: Infinity };
}
