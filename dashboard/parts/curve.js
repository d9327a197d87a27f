// A window's routes over time.

import { html, svg } from "../lib/dom.js";
import { count, duration } from "../lib/format.js";

const REPORT_US = 1e6;
const STEPS = [0, 0.25, 0.5, 0.75, 1];

/**
 * The next round number that divides into four whole steps.
 * @param {number} value
 */
function roundUp(value) {
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(Math.max(1, value / 4))));
  const step = [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10]
    .map((factor) => factor * unit)
    .find((size) => Number.isInteger(size) && size * 4 >= value);
  return (step ?? value) * 4;
}

/**
 * @param {RefreshWindow} window
 * @param {Counts[]} samples
 */
function seriesOf(window, samples) {
  /** @type {{name: keyof Counts, label: string, tone: string}[]} */
  const all = [
    { name: "refreshed", label: "refreshed", tone: "good" },
    {
      name: "stale",
      label: window.kind === "inferred" ? "not re-sent" : "stale",
      tone: window.stalled ? "bad" : "warning",
    },
    { name: "added", label: window.kind === "initial" ? "received" : "added", tone: "active" },
    { name: "withdrawn", label: "withdrawn", tone: "lost" },
  ];
  return all.filter(({ name }) => samples.some((sample) => sample[name]));
}

/**
 * A window reports within a second of moving, so before that it stood still: draw a step, not a slope.
 * @param {Counts[]} samples
 * @param {number} end
 */
function withPauses(samples, end) {
  return samples.flatMap((sample, index) => {
    const resumed = (sample.open_us ?? 0) - REPORT_US;
    const paused = index > 0 && resumed - (samples[index - 1].open_us ?? 0) > Math.max(REPORT_US, end / 100);
    return paused ? [{ ...samples[index - 1], open_us: resumed }, sample] : [sample];
  });
}

/**
 * @param {number} top
 * @param {number} end
 */
function axes(top, end) {
  return STEPS.map((step) => {
    const y = `${(1 - step) * 100}%`;
    const anchor = step === 0 ? "start" : step === 1 ? "end" : "middle";
    return [
      svg("line.grid", { x2: "100%", y1: y, y2: y }),
      svg("text", { y, dx: "-0.6em", dy: "0.35em", "text-anchor": "end" }, count(top * step)),
      svg(
        step % 0.5 ? "text.minor" : "text",
        { x: `${step * 100}%`, y: "100%", dy: "1.6em", "text-anchor": anchor },
        step ? duration(end * step) : "0",
      ),
    ];
  });
}

/**
 * @param {RefreshWindow} window
 * @param {Counts[]} samples oldest first
 */
export function curve(window, samples) {
  const series = seriesOf(window, samples);
  const top = roundUp(Math.max(...samples.flatMap((sample) => series.map(({ name }) => sample[name] ?? 0)), 1));
  const end = Math.max(...samples.map((sample) => sample.open_us ?? 0), 1);

  const lines = series.map(({ name, tone }) => {
    const points = withPauses(samples, end)
      .map((sample) => `${(sample.open_us ?? 0) / end},${1 - (sample[name] ?? 0) / top}`)
      .join(" ");
    return svg(
      `g.${tone}`,
      { "data-key": name },
      svg("polygon", { points: `${(samples[0].open_us ?? 0) / end},1 ${points} 1,1` }),
      svg("polyline", { points }),
    );
  });
  const plot = svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none" }, lines);
  return [
    html(
      "div.curve",
      {},
      svg("svg", { role: "img", "aria-label": "Routes over the time since the window began" }, axes(top, end), plot),
    ),
    legend(series),
  ];
}

/** @param {{label: string, tone: string}[]} entries */
export function legend(entries) {
  return html(
    "ul.legend",
    {},
    entries.map(({ label, tone }) => html(`li.${tone}`, {}, label)),
  );
}
