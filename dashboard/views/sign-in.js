import { token } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { notice } from "../parts/basics.js";

/** @returns {Page} */
export function signIn() {
  const form = html(
    "form.panel.sign-in",
    { "data-action": "sign-in", "data-key": "sign-in" },
    html("h1", {}, "This collector asks for a token"),
    html("p.muted", {}, "It is the value of ", html("code", {}, "--http-token"), "."),
    token() && notice("bad", "That token was not accepted."),
    html(
      "label",
      {},
      "Token",
      html("input", { type: "password", name: "token", required: true, pattern: "\\s*[!-~]+\\s*", autofocus: true }),
    ),
    html("label.inline", {}, html("input", { type: "checkbox", name: "remember" }), "Remember it in this browser"),
    html("button.primary", {}, "Sign in"),
  );
  return { title: "Sign in", content: form };
}
