// Which view a URL shows.

import { ApiError } from "../lib/api.js";
import { learnRouterNames } from "../lib/known.js";
import { href } from "../lib/place.js";
import { empty, link } from "../parts/basics.js";
import { alerts } from "./alerts.js";
import { changes, diff } from "./changes.js";
import { churn } from "./churn.js";
import { history } from "./history.js";
import { overview } from "./overview.js";
import { peerPage } from "./peer.js";
import { peers } from "./peers.js";
import { prefixPage } from "./prefix.js";
import { routerPage } from "./router.js";
import { routers } from "./routers.js";
import { routes } from "./routes.js";
import { searchPage } from "./search.js";
import { newSilence, silences } from "./silences.js";
import { sinks } from "./sinks.js";
import { timeline } from "./timeline.js";
import { windowPage } from "./window.js";

const LISTS = new Map(
  Object.entries({
    "": overview,
    alerts,
    timeline,
    history,
    windows: history,
    routers,
    peers,
    routes,
    prefix: prefixPage,
    changes,
    diff,
    churn,
    search: searchPage,
    silences,
    sinks,
  }),
);
const DETAILS = new Map(
  Object.entries({ windows: windowPage, peers: peerPage, routers: routerPage, silences: newSilence }),
);

/** @param {string} why */
function missing(why) {
  return {
    title: "Not found",
    content: empty(
      why,
      "Go to the ",
      link(href(""), "overview"),
      ", or search the ",
      link(href("history"), "history"),
      ".",
    ),
  };
}

/** @type {View} */
export async function render(place, status) {
  const view = (place.id ? DETAILS : LISTS).get(place.section);
  try {
    await learnRouterNames(status);
    return view ? await view(place, status) : missing("There is no such page");
  } catch (error) {
    if (error instanceof ApiError && error.status !== 401) return missing(`Cannot show this: ${error.message}`);
    throw error;
  }
}
