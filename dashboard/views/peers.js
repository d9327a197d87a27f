import { search } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { count, since } from "../lib/format.js";
import { family } from "../lib/words.js";
import { badge, empty, heading, link, muted, panel, problems } from "../parts/basics.js";
import { choiceField, filters, searchField } from "../parts/filters.js";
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
function tableNames({ table_names }) {
  return table_names && html("div", {}, html("bdi.name.muted", {}, table_names.join(", ")));
}

/** @type {Column<Peer>[]} */
const COLUMNS = [
  { title: "Peer", cell: (peer) => [link(peerHref(peer), peerLabel(peer)), tableNames(peer)], style: "fold" },
  {
    title: "State",
    cell: (peer) => [peerBadges(peer), " ", muted(since(peer.since))],
  },
  ROUTER_COLUMN,
  { title: "Families", cell: (peer) => [...new Set(peer.tables?.map(family))].sort().join(", "), style: "fold minor" },
  { title: "Features", cell: features, style: "minor" },
  { title: "Paths, all views", cell: (peer) => count(peer.state === "lost" ? undefined : peer.paths), style: "number" },
  { title: "Open windows", cell: (peer) => count(peer.open_windows), style: "number" },
];

/** @type {View} */
export async function peers(place, status) {
  const query = { with_gone: "true", ...place.query };
  const [list, gone] = await Promise.all([
    search("peers", { ...query, limit: 100 }),
    search("routers", { state: "gone", limit: 1 }),
  ]);
  if (!status.routers && !gone.items.length) return { title: "Peers", content: [heading("Peers"), firstSteps(status)] };
  const rows = list.items.length
    ? table(COLUMNS, list.items, (peer) => peer.peer_id)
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
