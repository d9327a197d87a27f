// Says whom something is about.

import { html } from "../lib/dom.js";
import { href } from "../lib/place.js";
import { peerName, routerName } from "../lib/words.js";
import { badge, link, muted } from "./basics.js";

/** @param {Subject} subject */
export function routerLabel(subject) {
  return html("bdi.name", { title: `${routerName(subject)} (${subject.router})` }, routerName(subject));
}

/**
 * The same router on every connection. What an older release stored has no `router_id`.
 * @param {Subject} subject
 * @returns {Query}
 */
export function routerFilter({ router_id, router, router_name }) {
  return router_id ? { router_id } : { router, router_name };
}

/** @param {Subject} subject */
export function routerLink(subject) {
  return link(href("routers", routerFilter(subject)), routerLabel(subject));
}

/** @param {Subject} subject */
export function peerLabel(subject) {
  const details = [
    subject.peer === "0.0.0.0" && subject.peer_type !== "loc-rib" && "the router's own routes",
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
export function peerFilter(subject) {
  return { ...routerFilter(subject), peer: subject.peer, peer_rd: subject.peer_rd };
}

/**
 * What tells a peer from the others of its router. Unlike `peer_id`, it outlasts a connection.
 * @param {Subject} subject
 */
export function peerKey({ peer, peer_rd, peer_bgp_id, peer_type, source }) {
  return {
    peer,
    peer_rd,
    peer_bgp_id,
    peer_type: peer_type === "global" ? undefined : peer_type,
    source: source === "wire" ? source : undefined,
  };
}

/** @param {Subject} subject */
export function peerHref(subject) {
  return subject.router_id ? href(`peers/${subject.router_id}`, peerKey(subject)) : href(`peers/${subject.peer_id}`);
}

/** @param {Peer} peer */
export function peerBadges({ state, graceful_restart }) {
  return html(
    "span.badges",
    {},
    badge(state, { up: "good", lost: "lost" }[state] ?? "bad"),
    graceful_restart && badge("graceful restart", "warning", "The router may still be using its routes."),
  );
}

/** @type {Column<Subject>} */
export const ROUTER_COLUMN = { title: "Router", cell: routerLabel, when: (item) => item.router };

/** @type {Column<Subject>} */
export const PEER_COLUMN = { title: "Peer", cell: peerLabel, when: (item) => item.peer };
