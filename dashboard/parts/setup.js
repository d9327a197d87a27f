// What to type on a router to get its feed, and to get refresh markers into it.

import { html } from "../lib/dom.js";
import { badge, panel } from "./basics.js";

/**
 * @param {string} title
 * @param {string[]} lines
 */
function snippet(title, lines) {
  return html("figure", {}, html("figcaption", {}, title), html("pre", { tabindex: 0 }, lines.join("\n")));
}

/** @param {Status} status */
function snippets(status) {
  const port = status.bmp_listen?.match(/:(\d+)$/)?.[1] ?? "11019";
  return html(
    "div.snippets",
    {},
    snippet("FRR (start bgpd with -M bmp)", [
      "router bgp ASN",
      " bmp targets ribtide",
      `  bmp connect COLLECTOR port ${port} min-retry 1000 max-retry 30000`,
      "  bmp monitor ipv4 unicast post-policy",
      "  bmp mirror",
    ]),
    snippet("A router that cannot mirror", [
      "# Copy its BGP packets to a port of this machine:",
      "ribtide serve --tap INTERFACE --tap-promiscuous",
      "",
      "# The manual's page on routers has BMP settings for",
      "# IOS XR, Junos, Huawei, Nokia, Arista and GoBGP.",
    ]),
  );
}

/**
 * For a collector that knows of no router, connected or gone.
 * @param {Status} status
 */
export function firstSteps(status) {
  const loopback = /^(127\.|\[::1\])/.test(status.bmp_listen ?? "");
  const code = (/** @type {string} */ text) => html("code", {}, text);
  return panel(
    "No router is connected",
    null,
    html(
      "div.prose",
      {},
      html(
        "p",
        {},
        "Point a router's BMP at this collector, which listens on ",
        code(status.bmp_listen ?? "no address"),
        ".",
      ),
      loopback &&
        html(
          "p",
          {},
          "Only this machine can reach that address. For other routers, start with ",
          code("--listen 0.0.0.0:11019 --allow CIDR"),
          ".",
        ),
      snippets(status),
      html("p", {}, "To look around first, stop this collector and run ", code("ribtide demo"), "."),
    ),
  );
}

/** @param {Router} router */
export function lacksMirroring({ state, source, mirroring, mirroring_known }) {
  return state === "up" && source !== "wire" && mirroring === "none" && Boolean(mirroring_known);
}

/** @param {Router} router */
export function mirroringBadge({ source, mirroring, mirroring_known }) {
  if (source === "wire") return badge("wire", "good", "Read from BGP packets, so it needs no mirroring.");
  if (mirroring === "full") return badge("mirroring", "good");
  if (mirroring === "none" && !mirroring_known)
    return badge("not known yet", "outline", "Whether it mirrors shows with its next BGP message.");
  return mirroring === "none"
    ? badge("no mirroring", "outline", "Most routers cannot mirror. Refreshes are inferred.")
    : badge("markers only", "warning", "Windows are timed but not counted.");
}

/** @param {Status} status */
export function mirroringAdvice(status) {
  return panel(
    "Turn on Route Mirroring",
    null,
    html(
      "div.prose",
      {},
      html(
        "p",
        {},
        "BoRR and EoRR reach a collector only inside BMP Route Mirroring. For a router that has sent none, refreshes ",
        "can only be inferred, and a stalled one raises no alert. What a refresh, a policy change or an outage did to ",
        "the routes is known without it.",
      ),
      snippets(status),
    ),
  );
}
