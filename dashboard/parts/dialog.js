// A box in front of the page, which updates leave alone.

import { html } from "../lib/dom.js";

/**
 * @param {string} title
 * @param {Child[]} content
 */
export function openDialog(title, ...content) {
  const dialog = /** @type {HTMLDialogElement} */ (
    html("dialog", { "aria-label": title }, html("h2", {}, title), content)
  );
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** @param {string} words */
export function closeButton(words) {
  return html("button", { type: "button", "data-action": "close" }, words);
}

/**
 * @param {string} title
 * @param {string} words
 */
export function tell(title, words) {
  openDialog(title, html("p", {}, words), html("div.buttons", {}, closeButton("Close")));
}
