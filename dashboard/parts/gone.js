// Routers whose connection has ended.

import { count, moment, since } from "../lib/format.js";
import { href } from "../lib/place.js";
import { routerName } from "../lib/words.js";
import { actionButton, badge, link, muted } from "./basics.js";
import { routerLink } from "./subject.js";
import { table } from "./table.js";

/** @param {Router} router */
export function removeButton(router) {
  return actionButton("Remove", "remove-router", router.router_id, routerName(router));
}

/** @type {Column<Router>[]} */
const COLUMNS = [
  { title: "Router", cell: (router) => [routerLink(router), " ", badge("gone", "lost")] },
  { title: "Address", cell: (router) => router.router, style: "minor" },
  {
    title: "Gone since (UTC)",
    cell: (router) => [moment(router.since), " ", muted(`${since(router.since)} ago`)],
    style: "named",
  },
  { title: "Why", cell: (router) => router.reason, style: "wrap" },
  { title: "Last message (UTC)", cell: (router) => moment(router.last_message_at), style: "named" },
  {
    title: "Lost peers",
    cell: ({ router_id, peers }) => (peers ? link(href("peers", { router_id }), count(peers)) : "0"),
    style: "number",
  },
  { title: "", cell: removeButton },
];

/** @param {Router[]} routers */
export function goneTable(routers) {
  return table(COLUMNS, routers, (router) => router.router_id);
}
