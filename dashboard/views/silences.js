// The silences that have not ended, and the form for a new one.

import { get } from "../lib/api.js";
import { now } from "../lib/clock.js";
import { html } from "../lib/dom.js";
import { duration, moment } from "../lib/format.js";
import { href } from "../lib/place.js";
import { ALERT_TITLES } from "../lib/words.js";
import { actionButton, badge, empty, heading, muted, notice, panel } from "../parts/basics.js";
import { choiceField, routerField, textField, timeField } from "../parts/filters.js";
import { siblings } from "../parts/header.js";
import { AUTHOR_KEY, READ_ONLY, coverage } from "../parts/silences.js";
import { table } from "../parts/table.js";

const MEANING = "A silenced alert is still recorded and shown here, but nobody is told of it.";

/** @param {Silence} silence */
function timeLeft({ state, ends_at }) {
  return (
    state === "active" &&
    muted(` ${duration(Math.max(1, Math.round((Date.parse(ends_at) - now()) / 1000)) * 1e6)} left`)
  );
}

/** @type {Column<Silence>[]} */
const COLUMNS = [
  { title: "Covers", cell: (silence) => html("strong", {}, coverage(silence)), style: "wrap" },
  { title: "State", cell: ({ state }) => badge(state, state === "active" ? "active" : "quiet") },
  { title: "From (UTC)", cell: (silence) => moment(silence.starts_at), style: "named" },
  { title: "Until (UTC)", cell: (silence) => [moment(silence.ends_at), timeLeft(silence)], style: "named" },
  { title: "Author", cell: (silence) => html("bdi.name", {}, silence.author), style: "named" },
  { title: "Reason", cell: (silence) => silence.reason, style: "wrap named" },
  { title: "", cell: (silence) => actionButton("End", "end-silence", silence.silence_id, coverage(silence)) },
];

/** @type {View} */
export async function silences(place, status) {
  const { items } = await get("silences");
  const content = [
    heading("Silences", siblings(place)),
    !status.writable && notice("quiet", READ_ONLY),
    panel(
      "Soonest to end first",
      html("a.button", { href: href("silences/new") }, "New silence"),
      items.length ? table(COLUMNS, items, (silence) => silence.silence_id) : empty("Nothing is silenced", MEANING),
    ),
  ];
  return { title: "Silences", content };
}

/**
 * @param {string} legend
 * @param {Element[]} fields
 */
function fieldset(legend, ...fields) {
  return html("fieldset", {}, html("legend", {}, legend), html("div.fields", {}, fields));
}

/** @type {View} */
export async function newSilence(_, status) {
  const form = html(
    "form.panel.prose",
    { "data-action": "silence", "aria-label": "New silence" },
    fieldset(
      "Which alerts: fill in at least one, and all that are filled in must hold",
      choiceField("name", "Alert", ALERT_TITLES),
      routerField(),
      textField("router_name", "Router names", "edge-*"),
      textField("peer", "Peer address or prefix", "any"),
      textField("peer_asn", "Peer AS", "any"),
      textField("peer_rd", "Peer RD (0:0 is none)", "any"),
    ),
    fieldset(
      "When",
      textField("duration", "For", "1h30m", { value: "2h", required: true }),
      timeField("starts_at", "From (UTC), if not now"),
    ),
    fieldset(
      "Who and why",
      textField("author", "Author", "", { value: localStorage.getItem(AUTHOR_KEY), required: true }),
      textField("reason", "Reason", "", { required: true }),
    ),
    html("div", {}, html("button.primary", {}, "Create the silence")),
  );
  const content = [
    heading("New silence"),
    html("p.subtitle", {}, MEANING),
    !status.writable && notice("warning", READ_ONLY),
    form,
  ];
  return { title: "New silence", content, lasts: Infinity };
}
