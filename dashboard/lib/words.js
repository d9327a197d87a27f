// What the API's values mean, in an operator's words.

/** @type {Record<string, string>} */
const AFIS = { 1: "IPv4", 2: "IPv6", 25: "L2VPN", 16388: "BGP-LS" };

/** @type {Record<string, string>} */
const SAFIS = {
  1: "unicast",
  2: "multicast",
  4: "labeled",
  5: "MVPN",
  65: "VPLS",
  70: "EVPN",
  71: "",
  72: "VPN",
  73: "SR Policy",
  128: "VPN",
  129: "VPN multicast",
  132: "RT constraint",
  133: "FlowSpec",
  134: "VPN FlowSpec",
};

/** @param {Subject} subject */
export function family({ afi, safi }) {
  if (afi == null || safi == null) return "";
  return `${AFIS[afi] ?? `AFI ${afi}`} ${SAFIS[safi] ?? `SAFI ${safi}`}`.trim();
}

/** The usual families, by "AFI SAFI". */
export const FAMILIES = Object.fromEntries(
  ["1 1", "2 1", "1 128", "2 128", "25 70", "1 4", "2 4", "1 133", "2 133", "16388 71"].map((pair) => {
    const [afi, safi] = pair.split(" ").map(Number);
    return [pair, family({ afi, safi })];
  }),
);

export const VIEWS = [
  "adj-rib-in-pre",
  "adj-rib-in-post",
  "adj-rib-out-pre",
  "adj-rib-out-post",
  "loc-rib",
  "mirrored-in",
  "mirrored-out",
];

/** @param {Subject} subject */
export function routerName(subject) {
  return subject.router_name || subject.router || "";
}

/**
 * Route history has no `peer_type`, but only a Loc-RIB has a BGP ID in place of an address.
 * @param {Subject} subject
 */
export function isLocRib({ peer_type, peer, peer_bgp_id }) {
  return peer_type ? peer_type === "loc-rib" : Boolean(peer_bgp_id) && (peer === "0.0.0.0" || peer === "::");
}

/** @param {Subject} subject */
export function peerName(subject) {
  if (!isLocRib(subject)) return subject.peer ?? "";
  return subject.peer_description ?? `Loc-RIB ${subject.peer_vrf ?? ""}`.trim();
}

/** @param {string} name as "peer_down" */
export function spaced(name) {
  return name.replaceAll("_", " ");
}

/** @type {Record<string, string>} */
export const ALERT_TITLES = {
  router_lost: "Router lost",
  feed_silent: "Feed is silent",
  peer_down: "Peer down",
  peer_flapping: "Peer flapping",
  stalled_eorr: "Stalled refresh",
  unanswered_request: "Unanswered refresh request",
  stalled_end_of_rib: "Stalled first table",
  mass_purge: "Mass purge",
  routes_lost: "Routes lost",
  path_limit: "Path limit reached",
  refresh_storm: "Refresh storm",
  routes_survived_purge: "Routes survived a purge",
  sink_backlog: "Sink is behind",
  sink_gone: "Sink is gone for good",
  outbox_full: "Outbox is full",
};

/** @type {Record<string, string>} the resolutions that say nothing of the fault's end */
export const UNRESOLVED_ENDS = {
  feed_lost: "no longer visible",
  peer_down: "no longer visible",
  timed_out: "expired",
  expired: "expired",
  removed: "closed",
  forgotten: "closed",
  disabled: "closed",
  unmonitored: "closed",
};

/** @type {Record<string, string>} what to do, where an anomaly's own sentence does not say */
export const ANOMALY_ADVICE = {
  peer_collision: "Parallel links to one link-local neighbour look like this. Give each session an address of its own.",
};

/** @type {Record<string, {title: string, meaning: string}>} */
export const KINDS = {
  enhanced: { title: "Enhanced refresh", meaning: "From BoRR to EoRR (RFC 7313)." },
  options: { title: "Refresh with options", meaning: "From BoRR to EoRR, for the routes that its options select." },
  initial: {
    title: "First table",
    meaning:
      "From Peer Up to End-of-RIB. It is no refresh. After an outage it has an effect: the difference from the " +
      "table before, some time after the end.",
  },
  inferred: {
    title: "Inferred refresh",
    meaning: "No BoRR or EoRR was seen. The peer sent most of its table again, unchanged, in one burst.",
  },
  bulk_change: {
    title: "Bulk change",
    meaning: "A large share of the table changed or went within seconds, and no refresh accounts for it.",
  },
};

/** @type {Record<string, string>} */
export const CAUSES = {
  local_policy: "The cause is this router's policy: the routes that go into it did not change.",
  peer: "The cause is the peer: it changed what it sends.",
};

/** @type {Record<string, string>} */
export const EFFECT_ACCURACIES = {
  partial: "Nothing proves that the collector knew every path before and after, so the counts may be off.",
  estimated: "The window is inferred, so other changes of the same seconds may be counted in.",
};

/** @type {Record<string, string>} */
export const ACCURACIES = {
  exact: "The collector knew every route in this table when the window began, and has missed nothing since.",
  partial:
    "The collector may not have known every route: it did not see the whole table arrive, messages were lost, or a " +
    "limit was reached. The counts may be off, and a window that was open during a loss purges nothing.",
  timing_only:
    "This router mirrors ROUTE-REFRESH messages but no UPDATEs. The times are right; routes cannot be counted.",
  estimated:
    "Worked out from Route Monitoring alone. The start and end are those of the burst, and routes that were not " +
    "sent again may still be valid. Nothing is purged.",
};

/**
 * A first table is `partial` until its end proves it whole, which is no sign of trouble.
 * @param {RefreshWindow} window
 */
export function accuracyInWords({ kind, accuracy, state }) {
  if (kind !== "initial") return `${spaced(accuracy)}: ${ACCURACIES[accuracy]}`;
  if (accuracy === "exact") return "exact: The table is proven whole.";
  return state === "ended"
    ? "partial: These are the routes that came. Nothing proves that they are all, as is usual with many routers."
    : "Known at the end, when End-of-RIB or the router's statistics can prove the table whole.";
}

/** @type {Record<string, string>} */
export const OUTCOMES = {
  completed: "The window reached its end.",
  superseded: "Another BoRR began the same refresh again. Nothing was purged.",
  cleared: "A request with the C flag cancelled it. Nothing was purged.",
  invalid: "The EoRR had other options than the BoRR. Nothing was purged.",
  expired: "Its end never came. Nothing was purged.",
  peer_down: "The BGP session went down before the end.",
  feed_lost: "The feed ended, or the collector stopped, before the end. What the router did next is unknown.",
  unmarked: "The routes stopped coming, with no End-of-RIB and no sign that more are due. Many routers send none.",
};
