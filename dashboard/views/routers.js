import { search } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { count, moment, since } from "../lib/format.js";
import { href } from "../lib/place.js";
import { routerName } from "../lib/words.js";
import { badge, empty, heading, link, muted, panel, problems } from "../parts/basics.js";
import { choiceField, filters, searchField } from "../parts/filters.js";
import { goneTable } from "../parts/gone.js";
import { COUNT_COLUMNS } from "../parts/routes.js";
import { firstSteps, lacksMirroring, mirroringAdvice, mirroringBadge } from "../parts/setup.js";
import { routerFilter, routerHref } from "../parts/subject.js";
import { csvButton, pager, table } from "../parts/table.js";

/** @param {Router} router */
function nameCell(router) {
  return [
    link(routerHref(router), html("bdi.name", {}, routerName(router))),
    router.state === "gone" && [" ", badge("gone", "lost")],
    html("div", {}, html("bdi.name.short.muted", { title: router.description }, router.description)),
  ];
}

/** @type {Column<Router>[]} */
const CONNECTION_COLUMNS = [
  { title: "Mirroring", cell: mirroringBadge },
  {
    title: "Peers up",
    cell: (router) =>
      link(href("peers", routerFilter(router)), count(router.peers_up), muted(` of ${count(router.peers)}`)),
    style: "number",
  },
  ...COUNT_COLUMNS,
  { title: "Open windows", cell: (router) => count(router.open_windows), style: "number" },
  { title: "Anomalies", cell: (router) => count(router.anomalies), style: "number" },
  { title: "Connected for", cell: (router) => since(router.since), style: "number minor" },
];

/** @type {Column<Router>[]} */
const COLUMNS = [
  { title: "Router", cell: nameCell },
  { title: "Address", cell: (router) => router.router },
  ...CONNECTION_COLUMNS.map((column) => ({
    ...column,
    cell: (/** @type {Router} */ router) => router.state === "up" && column.cell(router),
  })),
  { title: "Last message", cell: (router) => moment(router.last_message_at), style: "number minor" },
];

/** @param {Router[]} list */
export function routerTable(list) {
  return table(COLUMNS, list, (router) => router.connection_id);
}

/** @type {View} */
export async function routers(place, status) {
  const query = { with_gone: "true", ...place.query };
  /** @type {List<Router>} */
  const list = await search("routers", { ...query, limit: 100 });
  if (!list.items.length && !Object.keys(place.query).length)
    return { title: "Routers", content: [heading("Routers"), problems(list) || firstSteps(status)] };
  const [gone, connected] = ["gone", "up"].map((state) => list.items.filter((router) => router.state === state));
  const content = [
    heading("Routers"),
    filters(
      searchField("Name or address"),
      choiceField("state", "State", ["up", "gone"]),
      choiceField("mirroring", "Mirroring", ["full", "refresh_only", "none"]),
    ),
    problems(list),
    gone.length > 0 && panel("Gone routers", csvButton("routers", { ...query, state: "gone" }), goneTable(gone)),
    connected.length > 0 &&
      panel("Connected routers", csvButton("routers", { ...query, state: "up" }), routerTable(connected)),
    !list.items.length &&
      panel(
        "Routers",
        null,
        empty("No router matches", "Try fewer filters. A router that is long gone is only in the history."),
      ),
    pager(list),
    connected.some(lacksMirroring) && mirroringAdvice(status),
  ];
  return { title: "Routers", content };
}
