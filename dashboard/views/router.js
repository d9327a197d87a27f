// One router: its state, graphs, peers and anomalies.

import { get, search } from "../lib/api.js";
import { justBefore } from "../lib/clock.js";
import { html } from "../lib/dom.js";
import { bytes, count, moment, since } from "../lib/format.js";
import { href } from "../lib/place.js";
import { routerName } from "../lib/words.js";
import { alertNotices, anomalyTable } from "../parts/alerts.js";
import { badge, empty, facts, heading, link, links, muted, notice, panel, tiles } from "../parts/basics.js";
import { removeButton } from "../parts/gone.js";
import { graphPanel } from "../parts/graph-panel.js";
import { routeTiles } from "../parts/routes.js";
import { lacksMirroring, mirroringAdvice, mirroringBadge } from "../parts/setup.js";
import { silenceLink } from "../parts/silences.js";
import { csvButton } from "../parts/table.js";
import { peerTable } from "./peers.js";

const PEERS_SHOWN = 25;

/** @param {Router} router */
function goneNotice(router) {
  return notice(
    "lost",
    html("strong.toned", {}, `Gone since ${moment(router.since)} UTC. `),
    `Why: ${router.reason ?? "not known"}. Whether its BGP sessions are up is not known. `,
    removeButton(router),
  );
}

/** @param {Router[]} connections each peer belongs to one of them */
function totals(connections) {
  const sum = (/** @type {"received" | "accepted" | "peers" | "peers_up" | "open_windows"} */ name) =>
    connections.some((each) => each[name] != null)
      ? connections.reduce((total, each) => total + (each[name] ?? 0), 0)
      : undefined;
  const { router_id } = connections[0];
  const down = (sum("peers") ?? 0) - (sum("peers_up") ?? 0);
  return tiles([
    {
      label: "Peers up",
      value: count(sum("peers_up")),
      note: down > 0 && `${count(down)} down`,
      tone: down > 0 && "warning",
      target: href("peers", { router_id }),
    },
    ...routeTiles({ received: sum("received"), accepted: sum("accepted") }, { router_id }),
    { label: "Open windows", value: count(sum("open_windows")), target: href("timeline", { router_id }) },
  ]);
}

/** @param {Router} router */
function connection(router) {
  const connected = router.state === "up";
  return facts([
    ["Address", router.router],
    ["Describes itself as", router.description],
    ["Connected since", connected && [`${moment(router.since)} UTC `, muted(since(router.since))]],
    ["Last message", router.last_message_at && `${moment(router.last_message_at)} UTC`],
    ["Has sent", connected && `${count(router.messages)} messages, ${bytes(router.bytes)}`],
  ]);
}

/** @type {View} */
export async function routerPage({ id }, status) {
  const own = { router_id: id };
  /** @type {List<Router>} */
  const { items } = await get("routers", { ...own, with_gone: "true" });
  const [router] = items;
  if (!router) {
    const advice = ["Its windows may still be in the ", link(href("history", own), "history"), "."];
    return { title: "Router", content: empty("The collector does not know this router, or has forgotten it", advice) };
  }
  const [graphs, alerts, peers, anomalies] = await Promise.all([
    graphPanel(own),
    get("alerts", { ...own, state: "firing" }),
    get("peers", { ...own, with_gone: "true", limit: PEERS_SHOWN }),
    search("anomalies", { ...own, limit: 10 }),
  ]);
  const gone = router.state === "gone";
  const content = [
    heading(
      html("bdi", {}, routerName(router)),
      gone ? badge("gone", "lost") : [badge("connected", "good"), mirroringBadge(router)],
    ),
    links(
      gone
        ? link(href("routes", { ...own, at: justBefore(router.since) }), "Its last routes")
        : link(href("routes", own), "Routes"),
      link(href("changes", own), "Changes"),
      link(href("churn", own), "Churn"),
      link(href("history", own), "Windows"),
      link(href("alerts", own), "Alerts"),
      silenceLink(own),
    ),
    gone && goneNotice(router),
    alertNotices(alerts, own),
    !gone && totals(items),
    graphs,
    peers.items.length > 0 &&
      panel("Peers", peers.next && link(href("peers", own), "All →"), peerTable(peers.items, true)),
    panel(items.length > 1 ? "Connections" : "Connection", null, items.map(connection)),
    anomalies.items.length > 0 && panel("Latest anomalies", csvButton("anomalies", own), anomalyTable(anomalies.items)),
    lacksMirroring(router) && mirroringAdvice(status),
  ];
  return { title: routerName(router), content };
}
