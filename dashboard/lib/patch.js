// Updates the page in place. Nodes that stay are left alone, and with them the user's focus,
// selection, scroll position and half-typed input.

import { html } from "./dom.js";

/** @param {Node} node */
function identity(node) {
  return node instanceof Element ? `${node.nodeName} ${node.getAttribute("data-key") ?? ""}` : "text";
}

/**
 * @param {Element} shown
 * @param {Element} wanted
 */
function patchAttributes(shown, wanted) {
  for (const name of shown.getAttributeNames()) {
    if (!wanted.hasAttribute(name) && name !== "open") shown.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
}

/**
 * @param {Node} shown
 * @param {Node} wanted
 */
function patchNode(shown, wanted) {
  if (shown instanceof Element && wanted instanceof Element) {
    patchAttributes(shown, wanted);
    patchChildren(shown, wanted);
  } else if (shown.nodeValue !== wanted.nodeValue) {
    shown.nodeValue = wanted.nodeValue;
  }
}

/**
 * @param {Element} shown
 * @param {Element} wanted
 */
function patchChildren(shown, wanted) {
  /** @type {Map<string, ChildNode[]>} */
  const unused = new Map();
  for (const node of shown.childNodes) {
    unused.set(identity(node), [...(unused.get(identity(node)) ?? []), node]);
  }
  const children = [...wanted.childNodes].map((node) => {
    const kept = unused.get(identity(node))?.shift();
    if (kept) patchNode(kept, node);
    return kept ?? node;
  });
  for (const node of [...unused.values()].flat()) node.remove();
  children.forEach((node, index) => {
    if (shown.childNodes[index] !== node) shown.insertBefore(node, shown.childNodes[index] ?? null);
  });
}

/**
 * @param {Element} container
 * @param {Child} content
 */
export function patch(container, content) {
  const focused = document.activeElement;
  patchChildren(container, html("div", {}, content));
  // A row that moved has lost the focus.
  if ((focused instanceof HTMLElement || focused instanceof SVGElement) && focused !== document.activeElement) {
    focused.focus({ preventScroll: true });
  }
}
