// The fields that the looking glass and the views of route history share.

import { FAMILIES, VIEWS } from "../lib/words.js";
import { choiceField, routerField, textField } from "./filters.js";

export function prefixFields() {
  return [
    textField("prefix", "Prefix or address", "10.1.0.0/16"),
    choiceField("match", "Match", ["exact", "longest", "more-specific", "less-specific"], "automatic"),
  ];
}

export function tableFields() {
  return [routerField(), textField("peer", "Peer address", "any"), choiceField("view", "View", VIEWS)];
}

export function familyField() {
  return choiceField("afi safi", "Family", FAMILIES);
}

export function peerFields() {
  return [textField("vrf", "VRF", "any"), textField("peer_asn", "Peer AS", "any")];
}

export function attributeFields() {
  return [
    textField("origin_asn", "Origin AS", "any"),
    textField("path_asn", "AS in the path", "any"),
    textField("community", "Community", "64500:1"),
    textField("next_hop", "Next hop", "any"),
    textField("rd", "Route distinguisher", "any"),
    textField("route_type", "Route type", "2, in EVPN"),
  ];
}

export function changeField() {
  return choiceField("change", "Change", ["added", "changed", "removed"]);
}

/**
 * `match` says how to read a prefix, and the API refuses it once that field is emptied.
 * @param {Query} query
 * @returns {Query}
 */
export function routeQuery(query) {
  return { ...query, match: query.prefix && query.match };
}
