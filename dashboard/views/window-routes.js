// The routes that a window concerns, one set at a time.

import { search } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { hrefWith } from "../lib/place.js";
import { empty, link, panel, problems, tabs } from "../parts/basics.js";
import { changeList } from "../parts/changes.js";
import { textField } from "../parts/filters.js";
import { routeTable } from "../parts/routes.js";
import { csvButton, pager } from "../parts/table.js";
import { groupTitle } from "./window-effect.js";

/** @typedef {import("./window-effect.js").GroupedEffect} GroupedEffect */

const NOT_IN_HISTORY =
  "History does not hold them: they are on their way there, are no longer kept, or are filtered out.";
const EFFECT_SETS = /** @type {const} */ (["removed", "unreachable", "changed", "added"]);

/** @type {Record<string, {title: string, meaning: string, none?: string}>} the first that a window has is shown */
const ROUTE_SETS = {
  survived: {
    title: "Surviving routes",
    meaning:
      "Purged, yet still in the router's post-policy table when the alert fired. While it fires, the router may be forwarding on them. Up to 1,000 are kept.",
  },
  stale: {
    title: "Stale routes",
    meaning: "Not sent again so far. An EoRR now would remove them.",
    none: "Every route has been sent again or withdrawn.",
  },
  removed: { title: "Removed routes", meaning: "There before the window, and gone after it." },
  unreachable: {
    title: "Unreachable prefixes",
    meaning: "No peer of this router and VRF has a path left for them in this view. A shorter prefix may cover them.",
  },
  changed: { title: "Changed routes", meaning: "Still there, with other attributes." },
  added: { title: "Added routes", meaning: "Not there before the window." },
  purged: { title: "Purged routes", meaning: "Not sent again, and so removed at the EoRR." },
  not_resent: {
    title: "Routes not re-sent",
    meaning: "The burst left them out. They may still be valid. Up to 1,000 are kept.",
  },
};

/**
 * A set's size, if it is one of an effect's.
 * @param {string} set
 * @param {Effect | undefined} effect
 */
function sizeIn(set, effect) {
  const name = EFFECT_SETS.find((each) => each === set);
  return name && (effect?.[name] ?? 0);
}

/**
 * Narrows an effect's set to one prefix, and shows the group that it is narrowed to.
 * @param {GroupedEffect} grouped
 * @param {string | undefined} key
 */
function narrowing({ removed, changed }, key) {
  const group = [...removed.items, ...changed.items].find((each) => each.key === key);
  return html(
    "form.filters",
    { role: "search", "data-action": "filter" },
    textField("prefix", "Prefix", "10.1.0.0/16"),
    html("button", {}, "Find"),
    key &&
      html(
        "a.button",
        { href: hrefWith({ group: null }), title: "Remove this filter" },
        `${group ? groupTitle(group) : "one group"} ✕`,
      ),
  );
}

/** @param {Query} asked */
function nothing({ set, prefix }) {
  if (!prefix) return empty("None to show", ROUTE_SETS[String(set)].none ?? NOT_IN_HISTORY);
  return empty(
    `${prefix} is not among them`,
    "Try another tab, or ",
    link(hrefWith({ prefix: null }), "show all"),
    ".",
  );
}

/**
 * @param {WindowDetail} detail
 * @param {GroupedEffect | null} grouped
 * @param {Record<string, string>} query
 */
export async function routesPanel({ window, route_sets }, grouped, query) {
  const effect = grouped?.effect;
  const sets = Object.keys(ROUTE_SETS).filter((name) => sizeIn(name, effect) ?? route_sets.includes(name));
  const set = sets.includes(query.set) ? query.set : sets[0];
  if (!set) return null;
  // A page or a group of one set means nothing in the set that follows it when the window ends.
  const { cursor, group } = set === query.set ? query : /** @type {typeof query} */ ({});
  const ofEffect = sizeIn(set, effect) ? grouped : null;
  const asked = ofEffect ? { set, view: ofEffect.effect.view, group, prefix: query.prefix } : { set };
  const path = `windows/${window.window_id}/routes`;
  const list = await search(path, { ...asked, cursor, limit: set === "survived" ? 60 : 20 });
  const choices = sets.map((name) => ({
    title: sizeIn(name, effect) ? `${count(sizeIn(name, effect))} ${name}` : ROUTE_SETS[name].title,
    target: hrefWith({ set: name, group: null }),
    current: name === set,
  }));
  const rows = () => (ofEffect ? changeList(list.items, set, ofEffect.effect.view) : routeTable(list.items, false));
  return panel(
    ROUTE_SETS[set].title,
    csvButton(path, asked),
    choices.length > 1 && tabs(choices),
    html("div.prose", {}, html("p.muted", {}, ROUTE_SETS[set].meaning), ofEffect && narrowing(ofEffect, group)),
    problems(list) || (list.items.length ? rows() : nothing(asked)),
    pager(list, { set }),
  );
}
