// What many views need to know beside their own answer, and what rarely changes.

import { get } from "./api.js";
import { seldom } from "./seldom.js";
import { routerName } from "./words.js";

const LASTS_MS = 10_000;

/** @type {Map<string, string>} by `router_id` */
export const routerNames = new Map();

/**
 * Brings `routerNames` up to date, at once if a router has come or gone. Namesakes get their addresses too.
 * @param {Status} status
 */
export async function learnRouterNames(status) {
  const key = `routers ${status.routers} ${status.routers_gone}`;
  /** @type {Router[]} */
  const routers = (await seldom(key, LASTS_MS, () => get("routers", { with_gone: "true", limit: 1000 })))?.items;
  if (!routers?.length) return;
  const addresses = new Map(routers.map((router) => [routerName(router), new Set()]));
  for (const router of routers) addresses.get(routerName(router))?.add(router.router);
  routerNames.clear();
  for (const router of routers) {
    const shared = (addresses.get(routerName(router))?.size ?? 0) > 1;
    routerNames.set(router.router_id ?? "", routerName(router) + (shared ? ` (${router.router})` : ""));
  }
}

/** @returns {Promise<Rpki>} */
export async function rpkiState() {
  return (await seldom("rpki", LASTS_MS, () => get("rpki"))) ?? {};
}
