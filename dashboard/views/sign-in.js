import { token } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { notice } from "../parts/basics.js";

/** @param {string} label */
export function tokenField(label) {
  const input = html("input", {
    type: "password",
    name: "token",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
    autofocus: true,
  });
  return html("label", {}, label, input);
}

/** @returns {Page} */
export function signIn() {
  const form = html(
    "form.panel.sign-in",
    { "data-action": "sign-in", "data-key": "sign-in" },
    html("h1", {}, "This collector asks for a token"),
    html("p.muted", {}, "It is the value of ", html("code", {}, "--http-token"), "."),
    token() && notice("bad", "That token was not accepted."),
    tokenField("Token"),
    html("label.inline", {}, html("input", { type: "checkbox", name: "remember" }), "Remember it in this browser"),
    html("button.primary", {}, "Sign in"),
  );
  return { title: "Sign in", content: form };
}
