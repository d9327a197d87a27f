// The changes that route history holds, or that lie between two times, each with the window that caused it.

import { ApiError, get } from "../lib/api.js";
import { justBefore } from "../lib/clock.js";
import { html } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { href } from "../lib/place.js";
import { KINDS } from "../lib/words.js";
import { badge, link, muted } from "./basics.js";
import { beforeAndAfter, gist } from "./changes.js";
import { NLRI_COLUMNS, SOURCE_COLUMN, routeKey } from "./routes.js";
import { peerFilter } from "./subject.js";
import { table } from "./table.js";

/** @type {Record<string, string>} */
export const CHANGE_TONES = { added: "good", changed: "active", removed: "warning" };

/** @type {Record<string, string>} how a route went, where it was not by a withdrawal */
const WAYS_TO_GO = { purge: "purged at the EoRR", missing: "missing after an outage" };

/** @type {Map<string, string>} A window's kind never changes. It is empty once history has dropped the window. */
const kinds = new Map();

/** @param {Change[]} changes */
export async function learnCauses(changes) {
  if (kinds.size > 5000) kinds.clear();
  const unknown = new Set(changes.flatMap(({ window_id }) => (window_id && !kinds.has(window_id) ? [window_id] : [])));
  const learn = (/** @type {string} */ id) =>
    get(`windows/${id}`).then(
      ({ window }) => kinds.set(id, window.kind),
      // Without its kind a window is still linked.
      (error) => error instanceof ApiError && error.status === 404 && kinds.set(id, ""),
    );
  await Promise.all([...unknown].map(learn));
}

/**
 * The window's page, with this route in sight.
 * @param {Change} change
 */
export function causeHref({ window_id, view, change, action, prefix }) {
  if (!window_id) return null;
  const mirrored = view?.startsWith("mirrored");
  return href(
    `windows/${window_id}`,
    mirrored ? { set: action === "purge" ? "purged" : null } : { view, set: change, prefix },
  );
}

/** @param {Change} change */
function cause(change) {
  const target = causeHref(change);
  return target && link(target, `${KINDS[kinds.get(change.window_id ?? "") ?? ""]?.title ?? "Window"} →`);
}

/** @param {Change} change */
function difference(change) {
  const { time, view, afi, safi, prefix } = change;
  const then = (/** @type {string} */ at) => href("routes", { ...peerFilter(change), view, afi, safi, prefix, at });
  const words = [WAYS_TO_GO[change.action ?? ""], gist(change, change.change)].filter(Boolean).join(", ");
  return html(
    "details",
    {},
    html("summary", {}, words || muted("attributes")),
    beforeAndAfter(change, change.change),
    time &&
      html(
        "p",
        {},
        "Looking glass ",
        link(then(justBefore(time)), "just before"),
        " and ",
        link(then(time), "just after"),
      ),
  );
}

/**
 * @param {Change[]} changes after learnCauses(), if they have windows
 */
export function changeTable(changes) {
  /** @type {Column<Change>[]} */
  const columns = [
    { title: "Time (UTC)", cell: ({ time }) => html("span", { title: time }, moment(time)), when: ({ time }) => time },
    { title: "Change", cell: ({ change }) => badge(change, CHANGE_TONES[change]) },
    ...NLRI_COLUMNS,
    SOURCE_COLUMN,
    { title: "What", cell: difference, style: "wrap" },
    { title: "Window", cell: cause, when: ({ window_id }) => window_id },
  ];
  return table(columns, changes, (change) => `${change.id} ${routeKey(change)}`);
}
