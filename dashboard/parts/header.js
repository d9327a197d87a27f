// The bar at the top of every view.

import { token } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { count, moment } from "../lib/format.js";
import { href } from "../lib/place.js";

const SECTIONS = [
  ["", "Overview"],
  ["alerts", "Alerts"],
  ["timeline", "Timeline"],
  ["history", "History"],
  ["routers", "Routers"],
  ["peers", "Peers"],
  ["routes", "Looking glass"],
  ["sinks", "Sinks"],
];

/**
 * @param {Place} place
 * @param {Status | null} status the last one received
 * @param {boolean} live
 */
export function header(place, status, live) {
  const item = (/** @type {string[]} */ [section, title]) =>
    html(
      "a",
      { href: href(section), "aria-current": section === place.section && "page" },
      title,
      section === "alerts" && Boolean(status?.firing_alerts) && html("span.count", {}, count(status?.firing_alerts)),
    );
  return [
    html("a.brand", { href: href("") }, html("img", { src: "icon.svg", alt: "" }), "ribtide"),
    html("nav", { "aria-label": "Views" }, SECTIONS.map(item)),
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
