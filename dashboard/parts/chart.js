// What all charts have: a scale, a grid with labels, and a legend.

import { html, svg } from "../lib/dom.js";
import { count } from "../lib/format.js";

export const STEPS = [0, 0.25, 0.5, 0.75, 1];

/**
 * The next round number that divides into four whole steps.
 * @param {number} value
 */
export function roundUp(value) {
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(Math.max(1, value / 4))));
  const step = [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10]
    .map((factor) => factor * unit)
    .find((size) => Number.isInteger(size) && size * 4 >= value);
  return (step ?? value) * 4;
}

/**
 * @param {number} top
 * @param {(step: number) => string} labelAt names a place on the horizontal axis, from 0 to 1
 */
export function axes(top, labelAt) {
  return STEPS.map((step) => {
    const y = `${(1 - step) * 100}%`;
    const anchor = step === 0 ? "start" : step === 1 ? "end" : "middle";
    return [
      svg("line.grid", { x2: "100%", y1: y, y2: y }),
      svg("text", { y, dx: "-0.6em", dy: "0.35em", "text-anchor": "end" }, count(top * step)),
      svg(
        step % 0.5 ? "text.minor" : "text",
        { x: `${step * 100}%`, y: "100%", dy: "1.6em", "text-anchor": anchor },
        labelAt(step),
      ),
    ];
  });
}

/**
 * Shapes whose coordinates go from 0 to 1, from the top left.
 * @param {Child[]} shapes
 */
export function plot(...shapes) {
  return svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none" }, shapes);
}

/** @param {{label: string, tone: string}[]} entries */
export function legend(entries) {
  return html(
    "ul.legend",
    {},
    entries.map(({ label, tone }) => html(`li.${tone}`, {}, label)),
  );
}
