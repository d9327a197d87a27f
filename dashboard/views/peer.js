// One peer: its session, capabilities, tables and windows.

import { get, search } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { count, fields, moment, plural, since } from "../lib/format.js";
import { href, queryString } from "../lib/place.js";
import { family, peerName, routerName, spaced } from "../lib/words.js";
import { anomalyTable } from "../parts/alerts.js";
import { badge, empty, facts, heading, link, muted, notice, panel, problems } from "../parts/basics.js";
import { peerBadges, peerFilter, peerKey, peerLabel, routerLink } from "../parts/subject.js";
import { table } from "../parts/table.js";
import { windowTable } from "../parts/windows.js";

const WINDOWS_SHOWN = 15;

/** @type {Record<string, string>} */
const SINCE = { up: "Up since", down: "Down since", lost: "Lost since" };

/** @type {Column<PeerTable>[]} */
const TABLE_COLUMNS = [
  { title: "Family", cell: family },
  { title: "View", cell: (entry) => entry.view },
  { title: "Name", cell: (entry) => entry.table_name, style: "fold", when: (entry) => entry.table_name },
  {
    title: "Paths",
    cell: (entry) => [entry.truncated && badge("cut short", "warning"), " ", count(entry.paths)],
    style: "number",
  },
  { title: "End-of-RIB", cell: (entry) => (entry.end_of_rib ? "seen" : muted("not seen")), style: "named" },
  { title: "ADD-PATH", cell: (entry) => (entry.add_path ? "yes" : muted("no")), style: "named" },
];

/**
 * What one side offered of a capability.
 * @param {Open | undefined} open
 * @param {number} code
 */
function offer(open, code) {
  const offered = open?.capabilities?.filter((capability) => capability.code === code) ?? [];
  const describe = (/** @type {Capability} */ capability) => {
    const rest = Object.fromEntries(Object.entries(capability).filter(([name]) => name !== "code" && name !== "name"));
    return family(rest) || fields(rest) || "yes";
  };
  return offered.length ? offered.map(describe).join(", ") : muted("no");
}

/** @param {Peer} peer */
function capabilities({ sent_open, received_open }) {
  const all = [...(sent_open?.capabilities ?? []), ...(received_open?.capabilities ?? [])];
  const distinct = [...new Map(all.map((capability) => [capability.code, capability])).values()].sort(
    (a, b) => a.code - b.code,
  );
  if (!distinct.length) return empty("Unknown", "The router has not reported this session's OPEN messages.");
  /** @type {Column<Capability>[]} */
  const columns = [
    { title: "Capability", cell: ({ name, code }) => [spaced(name ?? "unknown"), muted(` (${code})`)] },
    { title: "Router", cell: ({ code }) => offer(sent_open, code), style: "wrap named" },
    { title: "Peer", cell: ({ code }) => offer(received_open, code), style: "wrap named" },
  ];
  return table(columns, distinct, ({ code }) => String(code));
}

/** @param {Peer} peer */
function enhancedRefresh({ enhanced_refresh }) {
  if (enhanced_refresh == null) return ["unknown ", muted("since the OPENs were not seen")];
  return enhanced_refresh ? "negotiated" : ["not negotiated ", muted("so no BoRR or EoRR is to be expected")];
}

/** @param {Peer} peer */
function session(peer) {
  const isNeighbour = peer.peer_type !== "loc-rib";
  return facts([
    ["Router", routerLink(peer)],
    [SINCE[peer.state], [`${moment(peer.since)} UTC `, muted(since(peer.since))]],
    ["Local end", isNeighbour && peer.local_address && `${peer.local_address} AS${peer.local_asn}`],
    ["Peer's BGP ID", peer.received_open?.bgp_id],
    ["Table", peer.table_names?.join(", ")],
    ["Filtered", peer.filtered && "the router reports only some of this Loc-RIB's routes"],
    [
      "Former paths",
      Boolean(peer.former_paths) && [
        count(peer.former_paths),
        muted(" from before, kept to compare with the next table"),
      ],
    ],
    ["Peer Up", peer.implicit && "not seen: the peer is known from its routes"],
    ["Enhanced refresh", isNeighbour && enhancedRefresh(peer)],
  ]);
}

/** @param {Peer} peer */
function restartNotice({ state }) {
  return notice(
    "warning",
    html("strong.toned", {}, "Graceful restart. "),
    state === "up"
      ? "The peer is back and is sending its table. Until that ends, the router may still be using its routes from before."
      : "The session is down, but the router may still be using this peer's routes, until its restart time runs out.",
    " The looking glass leaves those out.",
  );
}

/** @param {Peer} peer */
async function lostNotice({ router_id }) {
  /** @type {List<Router>} */
  const routers = await get("routers", { router_id, state: "gone" });
  const [gone] = routers.items;
  return notice(
    "lost",
    html("strong.toned", {}, "Lost. "),
    gone
      ? `Its router is gone: ${gone.reason}. The last message came at ${moment(gone.last_message_at)} UTC. `
      : "Its router is connected again, but has not named this peer since. ",
    "Whether the BGP session is up is not known.",
  );
}

/** @param {Peer} peer */
function tablesOf({ tables, state, former_paths }) {
  if (tables?.length) return table(TABLE_COLUMNS, tables, (entry) => `${family(entry)} ${entry.view}`);
  if (state === "up") return empty("No routes", "The router has reported none for this peer.");
  return empty(
    "No live routes",
    former_paths
      ? `The ${plural(former_paths, "path")} that it had, in all views, will be compared with its next table.`
      : `This peer is ${state}.`,
  );
}

/**
 * @param {Subject} a
 * @param {Subject} b
 */
function isSamePeer(a, b) {
  return queryString(peerKey(a)) === queryString(peerKey(b));
}

/**
 * The URL names a router and a peer's key, or a `peer_id`. That lasts only as long as a connection, but its
 * windows tell whose it was.
 * @param {Place} place
 * @returns {Promise<Peer | undefined>}
 */
async function find({ id, query }) {
  const named = async (/** @type {string} */ path) => (await get(path, { peer_id: id, limit: 1 })).items[0];
  const wanted = query.peer ? { ...query, router_id: id } : ((await named("peers")) ?? (await named("windows")));
  if (!wanted) return undefined;
  /** @type {List<Peer>} */
  const { items } = await get("peers", { ...peerFilter(wanted), with_gone: "true", limit: 1000 });
  const same = items.filter((peer) => isSamePeer(peer, wanted));
  return same.find((peer) => peer.state === "up") ?? same[0];
}

/** @type {View} */
export async function peerPage(place) {
  const peer = await find(place);
  if (!peer) {
    const advice = [
      "Look among the ",
      link(href("peers"), "peers"),
      ", or in the ",
      link(href("history"), "history"),
      ".",
    ];
    return { title: "Peer", content: empty("The collector does not know this peer, or has forgotten it", advice) };
  }
  const [windows, anomalies, lost] = await Promise.all([
    get("windows", { ...peerFilter(peer), limit: 100 }),
    search("anomalies", { ...peerFilter(peer), limit: 5 }),
    peer.state === "lost" && lostNotice(peer),
  ]);
  const own = windows.items.filter((/** @type {Subject} */ window) => isSamePeer(window, peer)).slice(0, WINDOWS_SHOWN);
  const content = [
    heading(peerLabel(peer), peerBadges(peer)),
    lost,
    peer.graceful_restart && restartNotice(peer),
    html(
      "div.columns",
      { "data-key": "columns" },
      panel("Tables", null, tablesOf(peer)),
      panel("Session", null, session(peer)),
    ),
    problems(windows),
    own.length > 0 && panel("Latest windows", link(href("history", peerFilter(peer)), "History →"), windowTable(own)),
    anomalies.items.length > 0 && panel("Latest anomalies", null, anomalyTable(anomalies.items)),
    panel("Capabilities", null, capabilities(peer)),
  ];
  return { title: `${peerName(peer)} on ${routerName(peer)}`, content };
}
