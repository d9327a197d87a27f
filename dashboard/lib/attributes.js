// A route's attributes as words, and how those before a change differ from those after it.

import { fields } from "./format.js";
import { spaced } from "./words.js";

/** @type {Record<string, string>} in the order in which they are shown; any other follows */
const TITLES = {
  next_hop: "next hop",
  as_path: "AS path",
  origin: "origin",
  local_pref: "local pref",
  med: "MED",
  communities: "communities",
  large_communities: "large communities",
  extended_communities: "extended communities",
  as_path_segments: "AS path segments",
  aigp: "AIGP",
  originator_id: "originator ID",
};

/** These say whose route it is, and which. Naming them leaves no attribute unshown, however rare. */
const OTHER_FIELDS = new Set(
  `router router_id router_name connection_id source peer peer_id peer_type peer_asn peer_rd peer_bgp_id afi safi view
   prefix path_id rd route_type labels nlri time window_id change previous unreachable origin_asn
   id action peer_vrf peer_description rpki`.split(/\s+/),
);

/** @param {string} name */
export function attributeTitle(name) {
  return TITLES[name] ?? spaced(name);
}

/**
 * A word for each member of a list, and otherwise one.
 * @param {unknown} value
 */
function wordsOf(value) {
  if (value == null) return ["none"];
  if (!Array.isArray(value)) return [fields(value)];
  return value.length ? value.map(fields) : ["empty"];
}

/**
 * The words of one side, each with whether the other side lacks it. A prepended AS counts as new.
 * @param {unknown} value
 * @param {unknown} other
 */
export function markedWords(value, other) {
  const [own, others] = [wordsOf(value), wordsOf(other)];
  const reordered = String(own) !== String(others) && String([...own].sort()) === String([...others].sort());
  return own.map((word) => {
    const place = others.indexOf(word);
    if (place >= 0) others.splice(place, 1);
    return { word, differs: reordered || place < 0 };
  });
}

/**
 * Every attribute that the route has or had.
 * @param {Route} route
 */
export function attributesOf(route) {
  const before = route.previous ?? {};
  const after = Object.fromEntries(Object.entries(route).filter(([name]) => !OTHER_FIELDS.has(name)));
  return [...new Set([TITLES, before, after].flatMap(Object.keys))]
    .filter((name) => !OTHER_FIELDS.has(name) && (before[name] != null || after[name] != null))
    .map((attribute) => ({ attribute, before: before[attribute] ?? null, after: after[attribute] ?? null }));
}

/** @param {Difference} difference */
export function differs({ before, after }) {
  return JSON.stringify(before) !== JSON.stringify(after);
}

/**
 * As "with 64500:7", for lists that vary within a group and yet all change alike.
 * @param {Difference} difference
 */
function gainsAndLosses({ added, removed }) {
  const phrase = (/** @type {string} */ verb, /** @type {unknown[] | undefined} */ members) =>
    members?.length && `${verb} ${wordsOf(members).join(" ")}`;
  return added && removed && [phrase("with", added), phrase("without", removed)].filter(Boolean).join(" and ");
}

/**
 * As "MED none → 50". A side on which a group's routes vary is left out of the difference.
 * @param {Difference} difference
 */
function differenceInWords(difference) {
  const { attribute, before, after } = difference;
  const alike = (before === undefined || after === undefined) && gainsAndLosses(difference);
  if (alike) return `${attributeTitle(attribute)} now ${alike}`;
  const side = (/** @type {unknown} */ value) => (value === undefined ? "various" : wordsOf(value).join(" "));
  if (before === undefined && after === undefined) return attributeTitle(attribute);
  return `${attributeTitle(attribute)} ${side(before)} → ${side(after)}`;
}

/** @param {Difference[]} differences */
export function differencesInWords(differences) {
  // The label belongs to the NLRI, so the attributes that a route had do not show it.
  return differences.map(differenceInWords).join(", ") || "the label or the encoding only";
}
