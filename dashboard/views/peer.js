// One peer: its session, capabilities, tables and windows.

import { get, search } from "../lib/api.js";
import { justBefore } from "../lib/clock.js";
import { html } from "../lib/dom.js";
import { count, plural } from "../lib/format.js";
import { href } from "../lib/place.js";
import { family, peerName, routerName } from "../lib/words.js";
import { alertNotices, anomalyTable } from "../parts/alerts.js";
import { badge, empty, heading, link, links, muted, panel, problems, tiles } from "../parts/basics.js";
import { graphPanel } from "../parts/graph-panel.js";
import { routeTiles } from "../parts/routes.js";
import { invalidTile } from "../parts/rpki.js";
import { silenceLink } from "../parts/silences.js";
import { peerBadges, peerFilter, peerIdentity, peerLabel } from "../parts/subject.js";
import { table } from "../parts/table.js";
import { windowTable } from "../parts/windows.js";
import { capabilities, flapsPanel, session, stateNotices } from "./peer-session.js";

const WINDOWS_SHOWN = 15;

/** @typedef {Peer & {hasNamesake: boolean}} FoundPeer */

/** @type {Column<PeerTable>[]} */
const TABLE_COLUMNS = [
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
 * What the looking glass needs to find this peer's tables. A `peer_id` lasts only as long as the connection, so it
 * is named only where the address and RD would also find another peer.
 * @param {FoundPeer} peer
 */
function tableFilter(peer) {
  return { ...peerFilter(peer), peer_id: peer.hasNamesake ? peer.peer_id : null };
}

/** @param {FoundPeer} peer */
function onward(peer) {
  const wasUp = peer.state !== "up" && href("routes", { ...peerFilter(peer), at: justBefore(peer.since) });
  return links(
    wasUp ? link(wasUp, "Its last routes") : link(href("routes", tableFilter(peer)), "Routes"),
    peer.received != null &&
      peer.accepted != null &&
      link(href("routes", { ...tableFilter(peer), rejected: "true" }), "Rejected routes"),
    link(href("changes", peerFilter(peer)), "Changes"),
    link(href("churn", peerFilter(peer)), "Churn"),
    link(href("alerts", peerFilter(peer)), "Alerts"),
    silenceLink(peer),
  );
}

/** @param {FoundPeer} peer */
async function totals(peer) {
  const invalid = await invalidTile(peer, tableFilter(peer));
  const selected = { label: "Selected", value: count(peer.paths), target: href("routes", tableFilter(peer)) };
  const routes = peer.peer_type === "loc-rib" ? [selected] : routeTiles(peer, tableFilter(peer));
  return tiles([...routes, ...invalid, { label: "Flaps", value: count(peer.flaps ?? 0) }]);
}

/** @param {FoundPeer} peer */
function tablesOf(peer) {
  const { tables, state, former_paths } = peer;
  /** @type {Column<PeerTable>} */
  const first = {
    title: "Family",
    cell: ({ afi, safi, view }) =>
      link(href("routes", { ...tableFilter(peer), afi, safi, view }), family({ afi, safi })),
  };
  if (tables?.length) return table([first, ...TABLE_COLUMNS], tables, (entry) => `${family(entry)} ${entry.view}`);
  if (state === "up") return empty("No routes", "The router has reported none for this peer.");
  return empty(
    "No live routes",
    former_paths
      ? `The ${plural(former_paths, "path")} that it had, in all views, will be compared with its next table.`
      : `This peer is ${state}.`,
  );
}

/**
 * The URL names a router and a peer's key, or a `peer_id`. That lasts only as long as a connection, but its
 * windows tell whose it was.
 * @param {Place} place
 * @returns {Promise<FoundPeer | undefined>}
 */
async function find({ id, query }) {
  const named = async (/** @type {string} */ path) => (await get(path, { peer_id: id, limit: 1 })).items[0];
  const wanted = query.peer ? { ...query, router_id: id } : ((await named("peers")) ?? (await named("windows")));
  if (!wanted) return undefined;
  /** @type {List<Peer>} */
  const { items } = await get("peers", { ...peerFilter(wanted), with_gone: "true", limit: 1000 });
  // A link from route history names no `peer_type`.
  const fits = (/** @type {Peer} */ peer, /** @type {Subject} */ more) =>
    peerIdentity(peer) === peerIdentity({ ...more, ...wanted, router_id: peer.router_id });
  const exact = items.filter((peer) => fits(peer, {}));
  const same = exact.length ? exact : items.filter((peer) => fits(peer, { peer_type: peer.peer_type }));
  const found = same.find((peer) => peer.state === "up") ?? same[0];
  return found && { ...found, hasNamesake: items.length > same.length };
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
  const [windows, anomalies, alerts, notices, graphs, figures] = await Promise.all([
    get("windows", { ...peerFilter(peer), limit: 100 }),
    search("anomalies", { ...peerFilter(peer), limit: 5 }),
    get("alerts", { ...peerFilter(peer), state: "firing" }),
    stateNotices(peer),
    graphPanel(peer),
    peer.state === "up" && totals(peer),
  ]);
  const own = windows.items.filter((/** @type {Subject} */ window) => peerIdentity(window) === peerIdentity(peer));
  const content = [
    heading(peerLabel(peer), peerBadges(peer)),
    onward(peer),
    notices,
    alertNotices(alerts, peer),
    figures,
    html(
      "div.columns",
      { "data-key": "columns" },
      html("div.stack", {}, panel("Tables", null, tablesOf(peer)), flapsPanel(peer)),
      panel("Session", null, session(peer)),
    ),
    graphs,
    problems(windows),
    own.length > 0 &&
      panel(
        "Latest windows",
        link(href("history", peerFilter(peer)), "History →"),
        windowTable(own.slice(0, WINDOWS_SHOWN)),
      ),
    anomalies.items.length > 0 && panel("Latest anomalies", null, anomalyTable(anomalies.items)),
    panel("Capabilities", null, capabilities(peer)),
  ];
  return { title: `${peerName(peer)} on ${routerName(peer)}`, content };
}
