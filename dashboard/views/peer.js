// One peer: its session, capabilities, tables and windows.

import { get } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { count, fields, moment, since } from "../lib/format.js";
import { href } from "../lib/place.js";
import { family, peerName, routerName, spaced } from "../lib/words.js";
import { badge, empty, facts, heading, link, muted, panel, problems } from "../parts/basics.js";
import { peerFilter, peerLabel, routerLink } from "../parts/subject.js";
import { table } from "../parts/table.js";
import { windowTable } from "../parts/windows.js";

/** @type {Column<PeerTable>[]} */
const TABLE_COLUMNS = [
  { title: "Family", cell: family },
  { title: "View", cell: (entry) => entry.view },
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
function session(peer) {
  return facts([
    ["Router", routerLink(peer)],
    [peer.state === "up" ? "Up since" : "Down since", [`${moment(peer.since)} UTC `, muted(since(peer.since))]],
    ["Local end", peer.local_address && `${peer.local_address} AS${peer.local_asn}`],
    ["Peer's BGP ID", peer.received_open?.bgp_id],
    ["Table", peer.table_name],
    ["Peer Up", peer.implicit && "not seen: the peer is known from its routes"],
    [
      "Enhanced refresh",
      peer.enhanced_refresh == null
        ? ["unknown ", muted("since the OPENs were not seen")]
        : peer.enhanced_refresh
          ? "negotiated"
          : ["not negotiated ", muted("so no BoRR or EoRR is to be expected")],
    ],
  ]);
}

/** @type {View} */
export async function peerPage({ id }) {
  const query = { connection_id: id.split("-")[0], peer_id: id };
  /** @type {[List<Peer>, List<RefreshWindow>]} */
  const [found, windows] = await Promise.all([get("peers", query), get("windows", { ...query, limit: 15 })]);
  const [peer] = found.items;
  if (!peer) {
    return {
      title: "Peer",
      content: empty(
        "This peer's connection has ended",
        "If the router is back, look among the ",
        link(href("peers"), "peers"),
        ".",
      ),
    };
  }
  const tables = peer.tables?.length
    ? table(TABLE_COLUMNS, peer.tables, (entry) => `${family(entry)} ${entry.view}`)
    : empty("No routes", "The router has reported none for this peer.");
  const content = [
    heading(peerLabel(peer), badge(peer.state, peer.state === "up" ? "good" : "bad")),
    html(
      "div.columns",
      { "data-key": "columns" },
      panel("Tables", null, tables),
      panel("Session", null, session(peer)),
    ),
    panel("Capabilities", null, capabilities(peer)),
    problems(windows),
    windows.items.length > 0 &&
      panel("Latest windows", link(href("history", peerFilter(peer)), "History →"), windowTable(windows.items)),
  ];
  return { title: `${peerName(peer)} on ${routerName(peer)}`, content };
}
