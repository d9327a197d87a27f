// The bar at the top of every view.

import { token } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { count, moment } from "../lib/format.js";
import { href } from "../lib/place.js";
import { tabs } from "./basics.js";

const SECTIONS = [
  ["", "Overview"],
  ["alerts", "Alerts"],
  ["timeline", "Timeline"],
  ["history", "History"],
  ["routers", "Routers"],
  ["peers", "Peers"],
  ["routes", "Looking glass"],
  ["changes", "Changes"],
  ["sinks", "Sinks"],
];

/** @type {Record<string, string>[]} Views that share an entry of the bar, which is that of the first. */
const GROUPS = [
  { alerts: "Alerts", silences: "Silences" },
  { changes: "Changes", diff: "Difference", churn: "Churn" },
];

/** The parameters that mean the same in all views of route history. */
const SHARED = ["router_id", "peer", "peer_rd", "peer_asn", "vrf", "view", "afi", "safi"];

/** @param {string} section */
function groupOf(section) {
  return GROUPS.find((group) => section in group) ?? { [section]: "" };
}

/**
 * Tabs for the views that share this one's entry.
 * @param {Place} place
 */
export function siblings({ section, query }) {
  const group = groupOf(section);
  const kept = "churn" in group ? Object.fromEntries(SHARED.map((name) => [name, query[name]])) : {};
  return tabs(
    Object.entries(group).map(([name, title]) => ({ title, target: href(name, kept), current: name === section })),
  );
}

/**
 * Those that are firing and not silenced.
 * @param {Status | null} status
 */
export function loudAlerts(status) {
  return status ? status.firing_alerts - status.silenced_alerts : 0;
}

function searchBox() {
  const input = html("input", {
    id: "search",
    type: "search",
    name: "q",
    placeholder: "Prefix, AS, name…",
    "aria-label": "Find a prefix, address, AS number, community, VRF or name",
    autocomplete: "off",
    spellcheck: "false",
  });
  return html("form.find", { role: "search", "data-action": "search" }, input);
}

/**
 * @param {Place} place
 * @param {Status | null} status the last one received
 * @param {boolean} live
 */
export function header(place, status, live) {
  const item = (/** @type {string[]} */ [section, title]) =>
    html(
      "a",
      { href: href(section), "aria-current": section in groupOf(place.section) && "page" },
      title,
      section === "alerts" && loudAlerts(status) > 0 && html("span.count", {}, count(loudAlerts(status))),
    );
  return [
    html("a.brand", { href: href("") }, html("img", { src: "icon.svg", alt: "" }), "ribtide"),
    html("nav", { "aria-label": "Views" }, SECTIONS.map(item)),
    searchBox(),
    html(
      "div.tools",
      {},
      status &&
        html(
          `span.pulse.${live ? "good" : "bad"}`,
          { title: `${status.collector}, version ${status.version}` },
          `${moment(status.time)} UTC`,
        ),
      html(
        "button",
        { "data-action": "theme", "data-key": "theme", "aria-label": "Switch between light and dark" },
        "Theme",
      ),
      status && token() && html("button", { "data-action": "sign-out" }, "Sign out"),
    ),
  ];
}
