// Builds elements. Text only ever becomes text nodes, so a router's words cannot become markup.

/**
 * @param {Element} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value != null) element.setAttribute(name, value === true ? "" : String(value));
  }
  for (const child of children) {
    if (Array.isArray(child)) fill(element, {}, child);
    else if (child instanceof Node) element.append(child);
    else if (child !== false && child != null && child !== "") element.append(String(child));
  }
  return element;
}

/**
 * @param {string} tag with any classes, as "div.card.wide"
 * @param {Attributes} attributes `data-key` tells an element from its siblings across updates
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  return fill(document.createElement(name), { class: classes.join(" ") || null, ...attributes }, children);
}

/** @type {typeof html} */
export function svg(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  return fill(element, { class: classes.join(" ") || null, ...attributes }, children);
}
