// A window's routes over time.

import { html, svg } from "../lib/dom.js";
import { duration } from "../lib/format.js";
import { axes, legend, plot, roundUp } from "./chart.js";

const REPORT_US = 1e6;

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
      svg("polygon", {
        points: `${(samples[0].open_us ?? 0) / end},1 ${points} ${(samples.at(-1)?.open_us ?? 0) / end},1`,
      }),
      svg("polyline", { points }),
    );
  });
  const grid = axes(top, (step) => (step ? duration(end * step) : "0"));
  return [
    html(
      "div.curve",
      {},
      svg("svg", { role: "img", "aria-label": "Routes over the time since the window began" }, grid, plot(lines)),
    ),
    legend(series),
  ];
}
