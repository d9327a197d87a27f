// The small pieces that every view is made of.

import { html } from "../lib/dom.js";
import { withPlainTimes } from "../lib/format.js";
import { spaced } from "../lib/words.js";

/**
 * @param {string} text
 * @param {string} tone good, active, warning, bad, lost, quiet or outline
 * @param {string} [meaning]
 */
export function badge(text, tone, meaning) {
  return html(`span.badge.${tone}`, { title: meaning }, spaced(text));
}

/**
 * @param {string} target
 * @param {Child[]} content
 */
export function link(target, ...content) {
  return html("a", { href: target }, content);
}

/** @param {Child[]} content */
export function muted(...content) {
  return html("span.muted", {}, content);
}

/**
 * @param {Child} title
 * @param {Child[]} beside
 */
export function heading(title, ...beside) {
  return html("div.heading", { "data-key": "heading" }, html("h1", {}, title), beside);
}

/**
 * @param {string} title
 * @param {Child} beside
 * @param {Child[]} content
 */
export function panel(title, beside, ...content) {
  return html(
    "section.panel",
    { "data-key": title, "aria-label": title },
    html("header", {}, html("h2", {}, title), beside),
    content,
  );
}

/**
 * Stands where a list would be, and says what to do next.
 * @param {string} title
 * @param {Child[]} advice
 */
export function empty(title, ...advice) {
  return html("div.empty", { "data-key": "empty" }, html("strong", {}, title), html("p", {}, advice));
}

/**
 * @param {string} tone
 * @param {Child[]} content
 */
export function notice(tone, ...content) {
  return html(`p.notice.${tone}`, { "data-key": `notice ${tone}` }, content);
}

/** @param {{error?: string, history_error?: string}} answer */
export function problems({ error, history_error }) {
  if (error) return notice("bad", error);
  return history_error && notice("warning", `History is unavailable, so only live state is shown: ${history_error}`);
}

/**
 * A panel for an answer about routes. It always shows why that may be incomplete, and a refusal in place of it.
 * @param {string} title
 * @param {Partial<List<unknown>>} answer
 * @param {Child} beside
 * @param {Child[]} content
 */
export function answerPanel(title, { error, history_error, notes = [] }, beside, ...content) {
  const failure = error ?? (history_error && `History is unavailable: ${history_error}`);
  if (failure) return panel(title, null, notice("bad", failure));
  const doubts = html(
    "div.notice.warning",
    { role: "note", "data-key": "notes" },
    html("strong.toned", {}, "This answer may be incomplete."),
    html(
      "ul",
      {},
      notes.map(({ message }) => html("li", {}, withPlainTimes(message))),
    ),
  );
  return panel(title, beside, notes.length > 0 && doubts, content);
}

/**
 * Where a page leads on to, under its heading.
 * @param {Child[]} targets
 */
export function links(...targets) {
  return html("nav.links", { "aria-label": "Related", "data-key": "links" }, targets);
}

/**
 * @param {string} words
 * @param {string} action one of those in actions.js
 * @param {string | undefined} id what it acts on
 * @param {string} name the same in words
 */
export function actionButton(words, action, id, name) {
  return html("button.small", { type: "button", "data-action": action, "data-id": id, "data-name": name }, words);
}

/** @param {Tile[]} figures */
export function tiles(figures) {
  const tile = (/** @type {typeof figures[0]} */ { label, value, note, tone, target }) =>
    html(
      `${target ? "a" : "div"}.tile${tone ? `.${tone}` : ""}`,
      { href: target, "data-key": label },
      html("span.label", {}, label),
      html("span.value", {}, value),
      note && html("span.note", {}, note),
    );
  return html("div.tiles", { "data-key": "tiles" }, figures.map(tile));
}

/** @param {[string, Child][]} pairs those without a value are left out */
export function facts(pairs) {
  const known = pairs.filter(([, value]) => value || value === 0);
  return html(
    "dl.facts",
    {},
    known.map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
  );
}

/** @param {{title: Child, target: string, current: boolean}[]} choices */
export function tabs(choices) {
  const tab = (/** @type {typeof choices[0]} */ { title, target, current }) =>
    html("a", { href: target, "aria-current": current && "true" }, title);
  return html("div.tabs", { "data-key": "tabs" }, choices.map(tab));
}
