// Route origin validation (RFC 6811), wherever it shows.

import { get } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { UNKNOWN, count, moment, plural } from "../lib/format.js";
import { rpkiState } from "../lib/known.js";
import { href } from "../lib/place.js";
import { seldom } from "../lib/seldom.js";
import { badge, link, muted, notice, panel } from "./basics.js";
import { table } from "./table.js";

/** To count validates each route of a table. */
const COUNT_LASTS_MS = 300_000;

/** @type {Record<string, [string, string]>} a tone and a meaning */
const STATES = {
  valid: ["good", "A ROA covers this prefix, length and origin AS."],
  invalid: ["bad", "ROAs cover this prefix, but none with this length and origin AS."],
  not_found: ["outline", "No ROA covers this prefix."],
  unknown: ["quiet", "No validator is in use, so there is no verdict."],
};

/** @param {Route} route */
export function rpkiBadge({ rpki }) {
  return rpki && badge(rpki, ...(STATES[rpki] ?? STATES.unknown));
}

/** @param {Rpki} rpki */
export function rpkiNotice({ enabled, known }) {
  return (
    Boolean(enabled && !known) &&
    notice("warning", "RPKI validity is unknown, since no ", link(href("sinks"), "validator"), " is in use.")
  );
}

/** @param {RefreshWindow} window */
export function roaNotice({ roas_changed_at, roas_added, roas_removed }) {
  return (
    roas_changed_at &&
    notice(
      "active",
      html("strong.toned", {}, "The ROAs changed just before. "),
      `${count(roas_added)} came and ${count(roas_removed)} went at ${moment(roas_changed_at)} UTC. `,
      "A router may ask for a refresh to validate its routes again.",
    )
  );
}

/**
 * The tile for a peer's accepted routes that are invalid, if there is RPKI and such a view.
 * @param {Peer} peer
 * @param {Query} tables what the looking glass needs to find this peer
 * @returns {Promise<Tile[]>}
 */
export async function invalidTile({ peer_id, peer_type, accepted }, tables) {
  const { enabled, known } = await rpkiState();
  const isLocRib = peer_type === "loc-rib";
  if (!enabled || (accepted == null && !isLocRib)) return [];
  const label = `${isLocRib ? "Selected" : "Accepted"}, RPKI invalid`;
  if (!known) return [{ label, value: UNKNOWN, note: "no validator" }];
  const filter = { view: isLocRib ? "loc-rib" : "adj-rib-in-post", rpki: "invalid" };
  const ask = async () => ({
    ...(await get("routes/count", { peer_id, ...filter })),
    time: (await get("status")).time,
  });
  const answer = await seldom(`invalid ${peer_id}`, COUNT_LASTS_MS, ask);
  if (!answer?.complete) return [{ label, value: UNKNOWN, note: answer ? "not known" : "counting" }];
  const target = href("routes", { ...tables, ...filter });
  return [
    { label, value: count(answer.count), note: `at ${moment(answer.time)}`, tone: answer.count > 0 && "bad", target },
  ];
}

/** @type {Column<Validator>[]} */
const VALIDATOR_COLUMNS = [
  { title: "Validator", cell: ({ address }) => html("strong", {}, address) },
  { title: "State", cell: ({ state }) => badge(state, { in_use: "good", standby: "quiet" }[state] ?? "bad") },
  { title: "Last update (UTC)", cell: ({ updated_at }) => moment(updated_at), style: "named" },
];

/** @param {Rpki} rpki */
export function validatorPanel({ enabled, known, roas, changed_at, validators = [] }) {
  const changed = changed_at ? `, last changed ${moment(changed_at)} UTC` : "";
  const words = known ? plural(roas, "ROA") + changed : "validity is unknown";
  return (
    enabled &&
    panel(
      "RPKI validators",
      muted(words),
      table(VALIDATOR_COLUMNS, validators, ({ address }) => address),
    )
  );
}
