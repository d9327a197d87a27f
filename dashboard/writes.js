// All that the dashboard can change. Each write is confirmed in a dialog, which also asks for the write token. That
// token is never stored, so a wall screen or a shared browser is not left able to silence alerts.

import { ApiError, get, request } from "./lib/api.js";
import { html } from "./lib/dom.js";
import { moment } from "./lib/format.js";
import { href } from "./lib/place.js";
import { notice } from "./parts/basics.js";
import { closeButton, openDialog, tell } from "./parts/dialog.js";
import { AUTHOR_KEY, READ_ONLY, coverage } from "./parts/silences.js";
import { tokenField } from "./views/sign-in.js";

/** @typedef {{title: string, words: string, method: string, target: string, body?: object}} Write */

/** @param {unknown} error */
function refusal(error) {
  if (error instanceof ApiError && error.status === 401) return "That is not the write token.";
  return `That failed: ${error instanceof Error ? error.message : error}`;
}

/**
 * @param {Write} write
 * @param {() => void} done
 */
async function confirm({ title, words, method, target, body }, done) {
  /** @type {Status} */
  const status = await get("status");
  if (!status.writable) return tell(title, READ_ONLY);

  const outcome = html("div", { role: "alert" });
  const button = html("button.primary", {}, title);
  const buttons = html("div.buttons", {}, closeButton("Cancel"), button);
  const form = html("form", { "data-action": "write" }, tokenField("Write token"), outcome, buttons);
  const dialog = openDialog(title, html("p", {}, words), form);
  form.addEventListener("submit", async () => {
    const bearer = String(new FormData(/** @type {HTMLFormElement} */ (form)).get("token")).trim();
    button.toggleAttribute("disabled", true);
    try {
      await request(target, { method, body, bearer });
      dialog.close();
      done();
    } catch (error) {
      outcome.replaceChildren(notice("bad", refusal(error)));
      button.toggleAttribute("disabled", false);
    }
  });
}

/** @param {Record<string, string>} values those of the form for a new silence */
export function createSilence(values) {
  /** @type {Record<string, string | number>} */
  const body = Object.fromEntries(Object.entries(values).filter(([, value]) => value));
  if (/^\d+$/.test(values.peer_asn)) body.peer_asn = Number(values.peer_asn);
  localStorage.setItem(AUTHOR_KEY, values.author);
  const start = values.starts_at ? `from ${moment(values.starts_at)} UTC` : "from now";
  const words = `For ${values.duration} ${start}, nobody is told of ${coverage(body)}.`;
  return confirm({ title: "Silence", words, method: "POST", target: "silences", body }, () => {
    location.hash = href("silences");
  });
}

/**
 * @param {DOMStringMap} silence
 * @param {() => void} done
 */
export function endSilence({ id, name }, done) {
  const words = `The silence of ${name} ends now. Those that are still firing are then sent on.`;
  return confirm({ title: "End the silence", words, method: "DELETE", target: `silences/${id}` }, done);
}

/**
 * @param {DOMStringMap} router
 * @param {() => void} done
 */
export function removeRouter({ id, name }, done) {
  const words = `The collector forgets ${name} with its peers and former tables, and closes its alerts. Its history stays.`;
  return confirm({ title: "Remove the router", words, method: "DELETE", target: `routers/${id}` }, done);
}
