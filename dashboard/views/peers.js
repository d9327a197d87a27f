import { search } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { count, since } from "../lib/format.js";
import { href } from "../lib/place.js";
import { family } from "../lib/words.js";
import { badge, empty, heading, link, muted, panel, problems } from "../parts/basics.js";
import { choiceField, filters, searchField } from "../parts/filters.js";
import { firstSteps } from "../parts/setup.js";
import { ROUTER_COLUMN, peerLabel } from "../parts/subject.js";
import { csvButton, pager, table } from "../parts/table.js";

/** @param {Peer} peer */
function features(peer) {
  const tables = peer.tables ?? [];
  return html(
    "span.badges",
    {},
    peer.enhanced_refresh && badge("enhanced refresh", "outline"),
    tables.some((entry) => entry.add_path) && badge("ADD-PATH", "outline"),
    peer.source === "wire" && badge("wire", "outline"),
    tables.some((entry) => entry.truncated) && badge("cut short", "warning", "A table reached the limit on paths."),
  );
}

/** @type {Column<Peer>[]} */
const COLUMNS = [
  { title: "Peer", cell: (peer) => link(href(`peers/${peer.peer_id}`), peerLabel(peer)) },
  {
    title: "State",
    cell: (peer) => [badge(peer.state, peer.state === "up" ? "good" : "bad"), " ", muted(since(peer.since))],
  },
  ROUTER_COLUMN,
  { title: "Families", cell: (peer) => [...new Set(peer.tables?.map(family))].join(", "), style: "minor" },
  { title: "Features", cell: features, style: "minor" },
  { title: "Paths, all views", cell: (peer) => count(peer.paths), style: "number" },
  { title: "Open windows", cell: (peer) => count(peer.open_windows), style: "number" },
];

/** @type {View} */
export async function peers({ query }, status) {
  if (!status.routers) return { title: "Peers", content: [heading("Peers"), firstSteps(status)] };
  const list = await search("peers", { ...query, limit: 100 });
  const rows = list.items.length
    ? table(COLUMNS, list.items, (peer) => peer.peer_id)
    : empty("No peer matches", "Try fewer filters. A peer appears once its router reports Peer Up or a route.");
  const content = [
    heading("Peers", muted(`${count(status.peers_up)} of ${count(status.peers)} up`)),
    filters(searchField(), choiceField("state", "State", ["up", "down"])),
    problems(list),
    panel("By router and address", csvButton("peers", query), rows, pager(list)),
  ];
  return { title: "Peers", content };
}
