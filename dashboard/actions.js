// What buttons and forms do. They name it in `data-action`, so updates need not carry listeners.

import { setToken } from "./lib/api.js";
import { ago } from "./lib/clock.js";
import { download } from "./lib/download.js";
import { valuesOf } from "./lib/forms.js";
import { href, hrefWith } from "./lib/place.js";
import { spaced } from "./lib/words.js";
import { tell } from "./parts/dialog.js";
import { createSilence, endSilence, removeRouter } from "./writes.js";

const THEME_KEY = "ribtide-theme";
const prefersDark = matchMedia("(prefers-color-scheme: dark)");

function applyTheme() {
  document.documentElement.dataset.theme = localStorage.getItem(THEME_KEY) ?? (prefersDark.matches ? "dark" : "light");
}

function switchTheme() {
  const dark = document.documentElement.dataset.theme !== "dark";
  if (dark === prefersDark.matches) localStorage.removeItem(THEME_KEY);
  else localStorage.setItem(THEME_KEY, dark ? "dark" : "light");
  applyTheme();
}

/** @param {HTMLButtonElement} button */
async function save({ dataset }) {
  const doubts = await download(dataset.target ?? "");
  if (doubts.length)
    tell("The file may be incomplete", `The collector gives as the reason: ${doubts.map(spaced).join(", ")}.`);
}

/** @param {HTMLButtonElement} button */
function setTime({ form, dataset }) {
  const field = /** @type {HTMLInputElement} */ (form?.elements.namedItem(dataset.name ?? ""));
  field.value = Number(dataset.seconds) ? ago(Number(dataset.seconds)).slice(0, 19) : "";
  form?.requestSubmit();
}

/** @param {KeyboardEvent} event */
function focusSearch(event) {
  if (event.key !== "/" || (event.target instanceof Element && event.target.closest("input, select, dialog"))) return;
  event.preventDefault();
  document.getElementById("search")?.focus();
}

/** @param {() => unknown} action */
async function attempt(action) {
  try {
    await action();
  } catch (error) {
    tell("That failed", /** @type {Error} */ (error).message);
  }
}

/** @param {() => void} reload */
export function installActions(reload) {
  const signIn = (/** @type {string | null} */ token, lasting = false) => {
    setToken(token, lasting);
    reload();
  };
  const go = (/** @type {string} */ target) => {
    const before = location.hash;
    location.hash = target;
    if (location.hash === before) reload();
  };
  /** @type {Record<string, (button: HTMLButtonElement) => unknown>} */
  const buttons = {
    theme: switchTheme,
    skip: () => document.getElementById("main")?.focus(),
    download: save,
    close: (button) => button.closest("dialog")?.close(),
    "set-time": setTime,
    "end-silence": ({ dataset }) => endSilence(dataset, reload),
    "remove-router": ({ dataset }) => removeRouter(dataset, reload),
    "sign-out": () => signIn(null),
  };
  /** @type {Record<string, (values: Record<string, string>) => unknown>} */
  const forms = {
    filter: (values) => go(hrefWith({ ...values, count: null })),
    search: (values) => go(href("search", values)),
    silence: createSilence,
    "sign-in": ({ token, remember }) => signIn(token, Boolean(remember)),
  };

  document.addEventListener("click", ({ target }) => {
    if (target instanceof HTMLButtonElement) attempt(() => buttons[target.dataset.action ?? ""]?.(target));
  });
  document.addEventListener("change", ({ target }) => {
    if (target instanceof HTMLSelectElement && target.form?.dataset.action === "filter") target.form.requestSubmit();
  });
  document.addEventListener("submit", (event) => {
    event.preventDefault();
    const form = /** @type {HTMLFormElement} */ (event.target);
    attempt(() => forms[form.dataset.action ?? ""]?.(valuesOf(form)));
  });
  document.addEventListener("keydown", focusSearch);
  prefersDark.addEventListener("change", applyTheme);
  applyTheme();
}
