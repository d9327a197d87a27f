// Keeps the page showing the view that the URL names, up to date.

import { installActions } from "./actions.js";
import { ApiError, get } from "./lib/api.js";
import { setClock } from "./lib/clock.js";
import { html } from "./lib/dom.js";
import { moment } from "./lib/format.js";
import { patch } from "./lib/patch.js";
import { here } from "./lib/place.js";
import { header, loudAlerts } from "./parts/header.js";
import { render } from "./views/index.js";
import { signIn } from "./views/sign-in.js";

const POLL_MS = 2000;

const [top, banners, main] = ["header", "banners", "main"].map(
  (id) => /** @type {HTMLElement} */ (document.getElementById(id)),
);

/** @type {Status | null} */
let status = null;
let shown = { hash: "", path: "", title: "", until: 0 };
let latestRound = 0;
let timer = 0;

/** @param {Page} page */
function show(page) {
  const { section, id, query } = here();
  const path = `${section}/${id}`;
  const before = shown;
  shown = { hash: location.hash, path, title: page.title, until: Date.now() + (page.lasts ?? 0) };

  patch(main, html("div.page", { "data-key": path }, page.content));
  if (before.hash === shown.hash) return;
  // Fields follow the URL when it changes, and are the user's otherwise.
  for (const form of main.querySelectorAll("form")) form.reset();
  if (before.path && before.path !== path) {
    scrollTo(0, 0);
    main.focus({ preventScroll: true });
  } else if (before.path && (query.cursor || query.group)) {
    const list = main.querySelector(".pager, .changes");
    (list?.closest("section") ?? main).scrollIntoView();
  }
}

/** @param {string | null} failure */
function showFrame(failure) {
  const frozen = status ? `This page shows the state at ${moment(status.time)} UTC. ` : "";
  patch(top, header(here(), status, !failure));
  patch(banners, [
    failure && html("p.banner.bad", {}, `The collector does not answer (${failure}). ${frozen}Trying again.`),
    status?.demo && html("p.banner.active", {}, "Demo: these routers and their routes are simulated."),
  ]);
  main.classList.toggle("frozen", Boolean(failure));
  document.title = `${loudAlerts(status) ? `(${loudAlerts(status)}) ` : ""}${shown.title || "Dashboard"} · ribtide`;
}

/** @returns {Promise<{status: Status | null, page: Page | null}>} */
async function load() {
  try {
    /** @type {Status} */
    const fresh = await get("status");
    setClock(fresh.time);
    // A hidden tab still counts the alerts in its title.
    const due = !shown.until || (!document.hidden && Date.now() >= shown.until);
    return { status: fresh, page: due ? await render(here(), fresh) : null };
  } catch (error) {
    if (error instanceof ApiError && error.status === 401) return { status: null, page: signIn() };
    throw error;
  }
}

async function update() {
  const round = ++latestRound;
  clearTimeout(timer);
  const result = await load().catch((/** @type {Error} */ error) => error);
  if (round !== latestRound) return;

  if (!(result instanceof Error)) {
    status = result.status;
    if (result.page) show(result.page);
  }
  main.removeAttribute("aria-busy");
  showFrame(result instanceof Error ? result.message : null);
  if (status || result instanceof Error) timer = setTimeout(update, POLL_MS);
}

function reload() {
  shown.until = 0;
  update();
}

installActions(reload);
addEventListener("hashchange", () => {
  // A search can take seconds, in which the old answer must not pass for the new one.
  main.setAttribute("aria-busy", "true");
  if (here().section !== "search") top.querySelector("form")?.reset();
  reload();
});
document.addEventListener("visibilitychange", () => document.hidden || update());
reload();
