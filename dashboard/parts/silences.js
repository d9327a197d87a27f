// What a silence covers, and the links that lead to a new one.

import { routerNames } from "../lib/known.js";
import { href } from "../lib/place.js";
import { ALERT_TITLES } from "../lib/words.js";
import { link } from "./basics.js";

export const AUTHOR_KEY = "ribtide-author";
export const READ_ONLY = "This collector takes no changes. To allow them, start it with --http-write-token.";
const NO_RD = "0:0";

/**
 * As "any alert of peer 192.0.2.2 on edge1".
 * @param {Partial<Silence>} silence
 */
export function coverage({ name, peer, peer_asn, peer_rd, router, router_name, router_id }) {
  const whom = [
    peer ? `peer ${peer}` : (peer_asn || peer_rd) && "any peer",
    peer_asn && `in AS${peer_asn}`,
    peer_rd && (peer_rd === NO_RD ? "(no RD)" : `(RD ${peer_rd})`),
  ].filter(Boolean);
  const where = [router_id && (routerNames.get(router_id) ?? `router ${router_id}`), router_name, router].filter(
    Boolean,
  );
  return [
    name ? `“${ALERT_TITLES[name] ?? name}” alerts` : "any alert",
    whom.length && `of ${whom.join(" ")}`,
    where.length && `on ${where.join(", ")}`,
  ]
    .filter(Boolean)
    .join(" ");
}

/**
 * A peer always has its RD named, or the silence would also cover those with its address in other VRFs.
 * @param {Subject & {name?: string}} subject an alert, a peer or a router
 */
export function silenceLink({ name, router_id, peer, peer_rd }) {
  return link(href("silences/new", { name, router_id, peer, peer_rd: peer && (peer_rd ?? NO_RD) }), "Silence");
}
