// The top of a window's page: its effect in words, and the groups that the routes behind it fall into.

import { search } from "../lib/api.js";
import { differencesInWords } from "../lib/attributes.js";
import { html } from "../lib/dom.js";
import { effectInWords, effectTone, isAwaited, unreachableWord, viewWord } from "../lib/effect.js";
import { count, percent, plural } from "../lib/format.js";
import { hrefWith } from "../lib/place.js";
import { tone } from "../lib/progress.js";
import { CAUSES, EFFECT_ACCURACIES } from "../lib/words.js";
import { link, muted, notice, panel, problems } from "../parts/basics.js";
import { table } from "../parts/table.js";

const FEW_GROUPS = 6;
const MANY_GROUPS = 100;

/** @typedef {List<Group>} Groups */
/** @typedef {{effect: Effect, removed: Groups, changed: Groups}} GroupedEffect */

/** @type {Map<string, Groups>} An effect never changes, and to group a full table takes the database a while. */
const known = new Map();

/**
 * @param {RefreshWindow} window
 * @param {Query} query
 * @returns {Promise<Groups>}
 */
async function groupsOf({ window_id }, query) {
  const key = JSON.stringify([window_id, query]);
  const groups = known.get(key) ?? (await search(`windows/${window_id}/groups`, query));
  if (known.size > 100) known.clear();
  if (groups.items.length) known.set(key, groups);
  return groups;
}

/**
 * The effect on the view that the URL names, or else on the one nearest to what is accepted or sent.
 * @param {WindowDetail} detail
 * @param {Record<string, string>} query
 * @returns {Promise<GroupedEffect | null>}
 */
export async function groupedEffect({ window, effects = [] }, query) {
  const on = (/** @type {string | undefined} */ view) => effects.find((effect) => effect.view === view);
  const effect = on(query.view) ?? on(window.effect_view) ?? effects[0];
  if (!effect) return null;
  const limit = query.groups ? MANY_GROUPS : FEW_GROUPS;
  const groups = (/** @type {"removed" | "changed"} */ set) =>
    effect[set] ? groupsOf(window, { set, view: effect.view, limit }) : { items: [], next: null };
  const [removed, changed] = await Promise.all([groups("removed"), groups("changed")]);
  return { effect, removed, changed };
}

/** @param {Group} group */
export function groupTitle({ differences, origin_asn }) {
  if (differences) return differencesInWords(differences);
  return origin_asn == null ? "no origin AS" : `AS${origin_asn}`;
}

/** @param {GroupedEffect} grouped */
function howChanged({ effect, changed: { items, next } }) {
  if (items[0]?.count === effect.changed) return `: ${groupTitle(items[0])}`;
  return items.length > 1 ? `, in ${next ? "more than " : ""}${count(items.length)} ways` : "";
}

/** @param {Effect} effect */
function totals({ view, paths_before, paths_after }) {
  return `${viewWord(view)} ${count(paths_before)} → ${count(paths_after)}.`;
}

/** @param {Effect} effect */
function otherView(effect) {
  return html(
    "p.muted",
    { "data-key": effect.view },
    `${totals(effect)} ${effectInWords(effect, "")} `,
    link(hrefWith({ view: effect.view, set: null, group: null, prefix: null }), `Show ${effect.view}`),
  );
}

/**
 * @param {WindowDetail} detail
 * @param {GroupedEffect} grouped
 */
function lead({ window, effects = [] }, grouped) {
  const { effect } = grouped;
  const unremoved = effect.view === window.effect_view && (window.purged ?? 0) > effect.removed;
  const notes = [
    CAUSES[window.cause ?? ""],
    unremoved && `The refresh purged ${plural(window.purged, "route")}, and fewer than that left this view.`,
    `Compared ${window.kind === "initial" ? "with the table from before the outage, " : ""}in ${effect.view}.`,
    EFFECT_ACCURACIES[effect.accuracy],
  ];
  // A view that lost nothing does not make the window harmless.
  const colour = effectTone(effect) === "good" || unremoved ? tone(window) : effectTone(effect);
  return html(
    `section.effect.${colour}`,
    { "data-key": "effect", "aria-label": "Effect" },
    html("p.lead", {}, html("strong", {}, totals(effect)), " ", effectInWords(effect, howChanged(grouped))),
    html("p", {}, notes.filter(Boolean).join(" ")),
    effects.filter((other) => other !== effect).map(otherView),
  );
}

/**
 * @param {number} routes how many are in none of the groups shown
 * @param {Groups} groups
 */
function remainder(routes, { items, next, error }) {
  if (!next) return !error && muted(`${count(routes)} more are no longer kept`);
  const words = `${count(routes)} more in other groups`;
  return items.length < MANY_GROUPS ? link(hrefWith({ groups: "all" }), words) : muted(words);
}

/**
 * @param {"removed" | "changed"} set
 * @param {GroupedEffect} grouped
 */
function groupPanel(set, { effect, [set]: groups }) {
  const choose = (/** @type {Group} */ group) => hrefWith({ view: effect.view, set, group: group.key, prefix: null });
  /** @type {Column<Group>[]} */
  const columns = [
    {
      title: set === "removed" ? "Origin AS" : "Difference",
      cell: (group) => link(choose(group), groupTitle(group)),
      style: set === "changed" ? "wrap" : undefined,
    },
    { title: "Routes", cell: (group) => count(group.count), style: "number" },
    { title: "Share", cell: (group) => muted(percent(group.count / effect[set])), style: "number minor" },
    {
      title: unreachableWord(effect.view).replace(/^./, (first) => first.toUpperCase()),
      cell: ({ unreachable }) => (unreachable ? html("strong", {}, count(unreachable)) : muted("0")),
      style: "number",
      when: (group) => group.unreachable,
    },
  ];
  const rest = effect[set] - groups.items.reduce((sum, group) => sum + group.count, 0);
  return (
    (groups.items.length > 0 || groups.error) &&
    panel(
      set === "removed" ? "Removed, by origin AS" : "Changed, by what changed",
      rest > 0 && remainder(rest, groups),
      problems(groups) || table(columns, groups.items, (group) => group.key),
    )
  );
}

/** @param {WindowDetail} detail */
function whyUnknown({ window, history_error }) {
  if (history_error) return "It is kept in history.";
  if (window.state === "open") return "It is worked out once the window has ended and the table has settled.";
  return (
    `It comes from Route Monitoring, ${isAwaited(window) ? "some seconds after the end" : "once the table has settled"}. ` +
    "There is none if the router does not monitor this peer's routes in this family and direction."
  );
}

/**
 * A first table will have an effect only if its peer has routes from before an outage.
 * @param {RefreshWindow} window
 */
async function comparisonNotice({ peer_id }) {
  /** @type {List<Peer>} */
  const { items } = await search("peers", { peer_id, state: "up" });
  return (
    Boolean(items[0]?.former_paths) &&
    notice(
      "quiet",
      html("strong", {}, "What changed during the outage is not known yet. "),
      `This peer has ${plural(items[0].former_paths, "path")} from before that it has not sent again, in all its tables.`,
    )
  );
}

/**
 * @param {WindowDetail} detail
 * @param {GroupedEffect | null} grouped
 */
export async function effectSection(detail, grouped) {
  const { window } = detail;
  if (grouped) {
    const panels = [groupPanel("removed", grouped), groupPanel("changed", grouped)].filter(Boolean);
    return [lead(detail, grouped), panels.length > 0 && html("div.groups", { "data-key": "groups" }, panels)];
  }
  if (window.kind === "initial") return comparisonNotice(window);
  // An open refresh leads with its progress.
  if (window.state === "open" && window.kind !== "bulk_change") return null;
  return notice(
    "quiet",
    html("strong", {}, `What this did to the router's routes is not known${isAwaited(window) ? " yet" : ""}. `),
    whyUnknown(detail),
  );
}
