// What buttons and forms do. They name it in `data-action`, so updates need not carry listeners.

import { setToken } from "./lib/api.js";
import { download } from "./lib/download.js";
import { hrefWith } from "./lib/place.js";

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

/** @param {HTMLFormElement} form */
function valuesOf(form) {
  return Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value).trim()]));
}

/** @param {() => void} reload */
export function installActions(reload) {
  /** @type {Record<string, (button: HTMLElement) => void>} */
  const buttons = {
    theme: switchTheme,
    skip: () => document.getElementById("main")?.focus(),
    download: ({ dataset }) =>
      download(dataset.target ?? "").catch((error) => alert(`The export failed: ${error.message}`)),
    "sign-out": () => {
      setToken(null);
      reload();
    },
  };

  document.addEventListener("click", ({ target }) => {
    if (target instanceof HTMLButtonElement) buttons[target.dataset.action ?? ""]?.(target);
  });
  document.addEventListener("change", ({ target }) => {
    if (target instanceof HTMLSelectElement) target.form?.requestSubmit();
  });
  document.addEventListener("submit", (event) => {
    event.preventDefault();
    const form = /** @type {HTMLFormElement} */ (event.target);
    const values = valuesOf(form);
    const before = location.hash;
    if (form.dataset.action === "sign-in") setToken(values.token, Boolean(values.remember));
    else location.hash = hrefWith(values);
    if (location.hash === before) reload();
  });
  prefersDark.addEventListener("change", applyTheme);
  applyTheme();
}
