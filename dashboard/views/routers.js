import { search } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { bytes, count, moment, since } from "../lib/format.js";
import { href } from "../lib/place.js";
import { anomalyTable } from "../parts/alerts.js";
import { badge, empty, heading, link, muted, panel, problems } from "../parts/basics.js";
import { choiceField, filters, searchField } from "../parts/filters.js";
import { goneTable } from "../parts/gone.js";
import { firstSteps, mirroringAdvice, mirroringBadge } from "../parts/setup.js";
import { routerFilter, routerLabel } from "../parts/subject.js";
import { csvButton, pager, table } from "../parts/table.js";

/**
 * @param {Status} status
 * @returns {Column<Router>[]}
 */
function columns(status) {
  const name = (/** @type {Router} */ router) => [
    link(href("peers", routerFilter(router)), routerLabel(router)),
    " ",
    status.demo && /simulated/i.test(router.description ?? "") && badge("simulated", "outline"),
    html("div", {}, html("bdi.name.muted", { title: router.description }, router.description)),
  ];
  const anomalies = (/** @type {Router} */ router) =>
    router.anomalies ? link(href("routers", routerFilter(router)), count(router.anomalies)) : "0";
  return [
    { title: "Router", cell: name },
    { title: "Mirroring", cell: mirroringBadge },
    { title: "Address", cell: (router) => router.router },
    {
      title: "Peers up",
      cell: (router) => [count(router.peers_up), muted(` of ${count(router.peers)}`)],
      style: "number",
    },
    { title: "Paths", cell: (router) => count(router.paths), style: "number" },
    { title: "Open windows", cell: (router) => count(router.open_windows), style: "number" },
    { title: "Anomalies", cell: anomalies, style: "number" },
    { title: "Received", cell: (router) => bytes(router.bytes), style: "number minor" },
    { title: "Connected for", cell: (router) => since(router.since), style: "number minor" },
    { title: "Last message", cell: (router) => moment(router.last_message_at), style: "number minor" },
  ];
}

/**
 * Those of its earlier connections too: the last may say why it went.
 * @param {Router[]} listed
 */
async function anomaliesOfOne(listed) {
  if (new Set(listed.map((router) => router.router_id)).size !== 1) return null;
  const query = routerFilter(listed[0]);
  const { items } = await search("anomalies", { ...query, limit: 20 });
  return items.length > 0 && panel("Latest anomalies", csvButton("anomalies", query), anomalyTable(items));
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
      panel(
        "Connected routers",
        csvButton("routers", { ...query, state: "up" }),
        table(columns(status), connected, (router) => router.connection_id),
      ),
    !list.items.length &&
      panel(
        "Routers",
        null,
        empty("No router matches", "Try fewer filters. A router that is long gone is only in the history."),
      ),
    pager(list),
    await anomaliesOfOne(list.items),
    connected.some((router) => router.mirroring === "none" && router.source !== "wire") && mirroringAdvice(status),
  ];
  return { title: "Routers", content };
}
