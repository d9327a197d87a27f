// What a peer's page says of its BGP session: how it was set up, and how it ended.

import { get } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { count, fields, moment, since } from "../lib/format.js";
import { family, spaced } from "../lib/words.js";
import { empty, facts, muted, notice, panel } from "../parts/basics.js";
import { routerLink } from "../parts/subject.js";
import { table } from "../parts/table.js";

/** @type {Record<string, string>} */
const SINCE = { up: "Up since", down: "Down since", lost: "Lost since" };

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
export function capabilities({ sent_open, received_open }) {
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
function enhancedRefresh({ enhanced_refresh }) {
  if (enhanced_refresh == null) return ["unknown ", muted("since the OPENs were not seen")];
  return enhanced_refresh ? "negotiated" : ["not negotiated ", muted("so no BoRR or EoRR is to be expected")];
}

/** @param {Peer} peer */
export function session(peer) {
  const isNeighbour = peer.peer_type !== "loc-rib";
  const localAsn = peer.local_asn ?? peer.sent_open?.asn;
  return facts([
    ["Router", routerLink(peer)],
    ["Description", isNeighbour && peer.peer_description],
    ["VRF", peer.peer_vrf],
    ["RD", peer.peer_rd],
    [SINCE[peer.state], [`${moment(peer.since)} UTC `, muted(since(peer.since))]],
    ["Local end", isNeighbour && peer.local_address && [peer.local_address, localAsn && ` AS${localAsn}`]],
    ["Peer's BGP ID", peer.received_open?.bgp_id],
    ["Table", peer.table_names?.filter((name) => name !== peer.peer_vrf).join(", ")],
    ["Filtered", peer.filtered && "the router reports only some of this Loc-RIB's routes"],
    [
      "Former paths",
      Boolean(peer.former_paths) && [
        count(peer.former_paths),
        muted(" from before, kept to compare with the next table"),
      ],
    ],
    ["Peer Up", peer.implicit && "not seen: the peer is known from its routes"],
    ["Enhanced refresh", isNeighbour && enhancedRefresh(peer)],
  ]);
}

/** @param {Peer} peer */
function restartNotice({ state }) {
  return notice(
    "warning",
    html("strong.toned", {}, "Graceful restart. "),
    state === "up"
      ? "The peer is back and is sending its table. Until that ends, the router may still be using its routes from before."
      : "The session is down, but the router may still be using this peer's routes, until its restart time runs out.",
    " The looking glass leaves those out.",
  );
}

/** @param {Peer} peer */
async function lostNotice({ router_id }) {
  /** @type {List<Router>} */
  const routers = await get("routers", { router_id, state: "gone" });
  const [gone] = routers.items;
  return notice(
    "lost",
    html("strong.toned", {}, "Lost. "),
    gone
      ? `Its router is gone: ${gone.reason}. The last message came at ${moment(gone.last_message_at)} UTC. `
      : "Its router is connected again, but has not named this peer since. ",
    "Whether the BGP session is up is not known.",
  );
}

/** @param {Peer} peer */
function downNotice({ since, last_down }) {
  return notice(
    "bad",
    html("strong.toned", {}, `Down since ${moment(since)} UTC. `),
    last_down ? ["Why: ", html("bdi", {}, last_down.summary), "."] : "The collector did not see why.",
  );
}

/** @param {Peer} peer */
export async function stateNotices(peer) {
  return [
    peer.state === "down" && downNotice(peer),
    peer.state === "lost" && (await lostNotice(peer)),
    peer.graceful_restart && restartNotice(peer),
  ];
}

/** @param {Peer} peer */
export function flapsPanel({ last_down, flaps = 0, recent_flaps = [] }) {
  if (!last_down) return null;
  const { time, summary, notification, shutdown_message } = last_down;
  const times = [...recent_flaps].reverse().map((each) => html("li", {}, moment(each)));
  return panel(
    "Flaps",
    muted(`down ${flaps === 1 ? "once" : `${count(flaps)} times`} while known`),
    facts([
      ["Last down", [`${moment(time)} UTC `, muted(`${since(time)} ago`)]],
      ["Why", summary],
      ["NOTIFICATION", notification && `code ${notification.code}, subcode ${notification.subcode}`],
      ["Shutdown message", shutdown_message && html("q", {}, html("bdi", {}, shutdown_message))],
      [
        flaps > times.length ? `Latest ${times.length} (UTC)` : "Times (UTC)",
        times.length > 1 && html("ul.times", {}, times),
      ],
    ]),
  );
}
