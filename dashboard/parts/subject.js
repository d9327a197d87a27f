// Says whom something is about.

import { age } from "../lib/clock.js";
import { html } from "../lib/dom.js";
import { routerNames } from "../lib/known.js";
import { href, queryString } from "../lib/place.js";
import { isLocRib, peerName, routerName } from "../lib/words.js";
import { badge, link } from "./basics.js";

const FLAPPING_DOWNS = 3;
const FLAPPING_US = 600e6;

/** @param {Subject} subject */
export function routerLabel(subject) {
  const name = routerNames.get(subject.router_id ?? "") ?? routerName(subject);
  return html("bdi.name", { title: `${routerName(subject)} (${subject.router})` }, name);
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
export function routerHref(subject) {
  return subject.router_id ? href(`routers/${subject.router_id}`) : href("routers", routerFilter(subject));
}

/** @param {Subject} subject */
export function routerLink(subject) {
  return link(routerHref(subject), routerLabel(subject));
}

/** @param {Subject} subject */
export function peerLabel(subject) {
  const isNeighbour = !isLocRib(subject);
  const [name, vrf] = [peerName(subject), subject.peer_vrf];
  const details = [
    subject.peer === "0.0.0.0" && isNeighbour && "the router's own routes",
    isNeighbour && subject.peer_asn && `AS${subject.peer_asn}`,
    vrf && (isNeighbour || !name.endsWith(vrf)) && `VRF ${vrf}`,
    subject.peer_rd && !vrf && `RD ${subject.peer_rd}`,
    subject.peer_bgp_id && (isNeighbour || !vrf) && `ID ${subject.peer_bgp_id}`,
  ];
  const description = isNeighbour && subject.peer_description;
  return [
    html("bdi", {}, name),
    details.filter(Boolean).map((detail) => [" ", html("bdi.name.muted", {}, detail)]),
    description && [" ", html("bdi.name.description", { title: description }, description)],
  ];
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
function peerKey({ peer, peer_rd, peer_bgp_id, peer_type, source }) {
  return {
    peer,
    peer_rd,
    peer_bgp_id,
    peer_type: peer_type === "global" ? undefined : peer_type,
    source: source === "wire" ? source : undefined,
  };
}

/**
 * The same as text, with its router.
 * @param {Subject} subject
 */
export function peerIdentity(subject) {
  return queryString({ ...routerFilter(subject), ...peerKey(subject) });
}

/** @param {Subject} subject */
export function peerHref(subject) {
  return subject.router_id ? href(`peers/${subject.router_id}`, peerKey(subject)) : href(`peers/${subject.peer_id}`);
}

/** @param {Peer} peer */
export function isFlapping({ recent_flaps = [] }) {
  return recent_flaps.filter((time) => age(time) < FLAPPING_US).length >= FLAPPING_DOWNS;
}

/** @param {Peer} peer */
export function peerBadges(peer) {
  const { state, graceful_restart } = peer;
  return html(
    "span.badges",
    {},
    badge(state, { up: "good", lost: "lost" }[state] ?? "bad"),
    isFlapping(peer) && badge("flapping", "warning", "It went down at least three times in the last ten minutes."),
    graceful_restart && badge("graceful restart", "warning", "The router may still be using its routes."),
  );
}

/** @type {Column<Subject>} */
export const ROUTER_COLUMN = { title: "Router", cell: routerLabel, when: (item) => item.router };

/** @type {Column<Subject>} */
export const PEER_COLUMN = {
  title: "Peer",
  cell: (item) => html("a.plain", { href: peerHref(item) }, peerLabel(item)),
  style: "fold",
  when: (item) => item.peer,
};
