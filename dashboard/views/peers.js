import { search } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { count, since } from "../lib/format.js";
import { family } from "../lib/words.js";
import { badge, empty, heading, link, muted, panel, problems } from "../parts/basics.js";
import { choiceField, filters, searchField } from "../parts/filters.js";
import { COUNT_COLUMNS } from "../parts/routes.js";
import { firstSteps } from "../parts/setup.js";
import { ROUTER_COLUMN, peerBadges, peerHref, peerLabel } from "../parts/subject.js";
import { csvButton, pager, table } from "../parts/table.js";

/** @param {Peer} peer */
function features(peer) {
  const tables = peer.tables ?? [];
  return html(
    "span.badges",
    {},
    peer.enhanced_refresh && badge("enhanced refresh", "outline"),
    tables.some((entry) => entry.add_path) && badge("ADD-PATH", "outline"),
    peer.filtered && badge("filtered", "outline", "The router reports only some of this Loc-RIB's routes."),
    peer.source === "wire" && badge("wire", "outline"),
    tables.some((entry) => entry.truncated) && badge("cut short", "warning", "A table reached the limit on paths."),
  );
}

/** @param {Peer} peer */
function families({ tables }) {
  return [...new Set(tables?.map(family))].sort().join(", ");
}

/** @param {Peer} peer */
function stateCell(peer) {
  const why = peer.state === "down" && peer.last_down?.summary;
  return [
    peerBadges(peer),
    " ",
    muted(since(peer.since)),
    why && html("div", {}, html("bdi.name.short.muted", { title: why }, why)),
  ];
}

/** @type {Column<Peer>[]} */
const COLUMNS = [
  { title: "Peer", cell: (peer) => link(peerHref(peer), peerLabel(peer)), style: "fold source" },
  { title: "State", cell: stateCell },
  ROUTER_COLUMN,
  { title: "Families", cell: (peer) => [families(peer), " ", features(peer)], style: "fold path minor" },
  ...COUNT_COLUMNS,
  { title: "Flaps", cell: (peer) => count(peer.flaps), style: "number", when: (peer) => peer.flaps },
  {
    title: "Open windows",
    cell: (peer) => count(peer.open_windows),
    style: "number",
    when: (peer) => peer.open_windows,
  },
];

/**
 * @param {Peer[]} list
 * @param {boolean} ofOneRouter
 */
export function peerTable(list, ofOneRouter = false) {
  return table(
    COLUMNS.filter((column) => !ofOneRouter || column !== ROUTER_COLUMN),
    list,
    (peer) => peer.peer_id,
  );
}

/** @type {View} */
export async function peers(place, status) {
  const query = { with_gone: "true", ...place.query };
  const list = await search("peers", { ...query, limit: 100 });
  if (!status.routers && !status.routers_gone)
    return { title: "Peers", content: [heading("Peers"), firstSteps(status)] };
  const rows = list.items.length
    ? peerTable(list.items)
    : empty("No peer matches", "Try fewer filters. A peer appears once its router reports Peer Up or a route.");
  const content = [
    heading(
      "Peers",
      status.routers > 0 && muted(`${count(status.peers_up)} of ${count(status.peers)} up on connected routers`),
    ),
    filters(searchField(), choiceField("state", "State", ["up", "down", "lost"])),
    problems(list),
    panel("By router and address", csvButton("peers", query), rows, pager(list)),
  ];
  return { title: "Peers", content };
}
