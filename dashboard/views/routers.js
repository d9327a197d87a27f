import { search } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { bytes, count, since } from "../lib/format.js";
import { href } from "../lib/place.js";
import { anomalyTable } from "../parts/alerts.js";
import { badge, empty, heading, link, muted, panel, problems } from "../parts/basics.js";
import { choiceField, filters, searchField } from "../parts/filters.js";
import { firstSteps, mirroringAdvice, mirroringBadge } from "../parts/setup.js";
import { routerLabel } from "../parts/subject.js";
import { csvButton, pager, table } from "../parts/table.js";

/**
 * @param {Status} status
 * @returns {Column<Router>[]}
 */
function columns(status) {
  const name = (/** @type {Router} */ router) => [
    link(href("peers", { connection_id: router.connection_id }), routerLabel(router)),
    " ",
    status.demo && /simulated/i.test(router.description ?? "") && badge("simulated", "outline"),
    html("div", {}, html("bdi.name.muted", { title: router.description }, router.description)),
  ];
  const anomalies = (/** @type {Router} */ { anomalies, connection_id }) =>
    anomalies ? link(href("routers", { connection_id }), count(anomalies)) : "0";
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
  ];
}

/** @type {View} */
export async function routers({ query }, status) {
  if (!status.routers) return { title: "Routers", content: [heading("Routers"), firstSteps(status)] };
  const list = await search("routers", { ...query, limit: 100 });
  const only = list.items.length === 1 && list.items[0];
  const anomalies = only?.anomalies
    ? (await search("anomalies", { connection_id: only.connection_id, limit: 20 })).items
    : [];
  const rows = list.items.length
    ? table(columns(status), list.items, (router) => router.connection_id)
    : empty(
        "No connected router matches",
        "Try fewer filters. The windows of routers that have gone are in the history.",
      );
  const content = [
    heading("Routers"),
    filters(searchField("Name or address"), choiceField("mirroring", "Mirroring", ["full", "refresh_only", "none"])),
    problems(list),
    panel("Connected routers", csvButton("routers", query), rows, pager(list)),
    anomalies.length > 0 &&
      panel("Latest anomalies", csvButton("anomalies", { connection_id: only.connection_id }), anomalyTable(anomalies)),
    list.items.some((router) => router.mirroring === "none" && router.source !== "wire") && mirroringAdvice(status),
  ];
  return { title: "Routers", content };
}
