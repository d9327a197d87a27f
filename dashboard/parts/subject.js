// Says whom something is about.

import { html } from "../lib/dom.js";
import { href } from "../lib/place.js";
import { peerName, routerName } from "../lib/words.js";
import { link, muted } from "./basics.js";

/** @param {Subject} subject */
export function routerLabel(subject) {
  return html("bdi.name", { title: `${routerName(subject)} (${subject.router})` }, routerName(subject));
}

/** @param {Subject} subject */
export function routerLink(subject) {
  return link(href("routers", { router: subject.router, router_name: subject.router_name }), routerLabel(subject));
}

/** @param {Subject} subject */
export function peerLabel(subject) {
  const details = [
    subject.peer_asn && `AS${subject.peer_asn}`,
    subject.peer_rd && `RD ${subject.peer_rd}`,
    subject.peer_bgp_id && `ID ${subject.peer_bgp_id}`,
  ];
  return [peerName(subject), " ", muted(details.filter(Boolean).join(" "))];
}

/**
 * The same peer on every connection of its router.
 * @param {Subject} subject
 * @returns {Query}
 */
export function peerFilter({ router, router_name, peer, peer_rd }) {
  return { router, router_name, peer, peer_rd };
}

/** @type {Column<Subject>} */
export const ROUTER_COLUMN = { title: "Router", cell: routerLabel, when: (item) => item.router };

/** @type {Column<Subject>} */
export const PEER_COLUMN = { title: "Peer", cell: peerLabel, when: (item) => item.peer };
