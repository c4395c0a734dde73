// Charts of estimates with their confidence intervals, in SVG so that they print sharply.

import { shortened } from "./canvas.js";
import { html, svg } from "./dom.js";
import { hueOf, legendMark, svgMark } from "./marks.js";
import { clamp, extent, roundTicks } from "./numbers.js";

/** @typedef {{ mean: number, low: number | null, high: number | null, walks: number }} Estimate */
/** @typedef {{ label: string, kind: number, points: { x: number, estimate: Estimate }[] }} Curve */

const CHART_WIDTH = 360;

/** Rounded to the digits that the interval justifies. @param {Estimate} estimate */
export function estimateTexts({ mean, low, high }) {
  const reach = low === null || high === null ? 0 : (high - low) / 2;
  const digits = clamp(1 - Math.floor(Math.log10(reach)), 0, 12);
  const text = (/** @type {number} */ value) =>
    reach > 0
      ? value.toFixed(digits)
      : String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
  return { mean: text(mean), interval: low === null || high === null ? "" : `${text(low)} to ${text(high)}` };
}

/** @param {string} label @param {Estimate} estimate */
function estimateTooltip(label, estimate) {
  const { mean, interval } = estimateTexts(estimate);
  return svg("title", {}, `${label}: ${mean}${interval && ` (${interval})`}`);
}

/** An axis always has 0, so that no difference looks larger than it is. @param {Estimate[]} estimates @param {boolean} isShare */
export function estimateTicks(estimates, isShare) {
  const values = estimates.flatMap(({ mean, low, high }) => [mean, low ?? mean, high ?? mean]);
  return roundTicks(...extent([0, isShare ? 1 : 0, ...values]), 5);
}

/** @param {number[]} ticks @param {number} from @param {number} to */
function scaleOver(ticks, from, to) {
  const [least, most] = extent(ticks);
  return (/** @type {number} */ value) => from + ((value - least) / (most - least || 1)) * (to - from);
}

/** @param {number} tick @param {number[]} all */
function tickText(tick, all) {
  const notation = all.some((own) => Math.abs(own) >= 1e5) ? "compact" : "standard";
  return tick.toLocaleString("en", { notation, useGrouping: false, maximumSignificantDigits: 8 });
}

/** @param {string} title @param {number} height @param {Element[]} parts @param {Element | false} legend */
function chartFigure(title, height, parts, legend = false) {
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${CHART_WIDTH} ${height}`, role: "img", "aria-label": title },
    parts,
  );
  return html("figure", { class: "chart" }, html("figcaption", {}, title), picture, legend);
}

/** A row with a mean and its interval for each label. @param {string} title @param {{ label: string, kind: number, estimate?: Estimate }[]} rows @param {boolean} isShare */
export function intervalChart(title, rows, isShare) {
  const ticks = estimateTicks(
    rows.flatMap((row) => row.estimate ?? []),
    isShare,
  );
  const left = 14 + 6.2 * Math.min(24, extent(rows.map((row) => row.label.length))[1]);
  const [xOf, bottom] = [scaleOver(ticks, left, CHART_WIDTH - 20), 24 * rows.length + 4];
  const axis = ticks.flatMap((tick) => [
    svg("path", { class: "grid", d: `M${xOf(tick)} 0V${bottom}` }),
    svg("text", { x: xOf(tick), y: bottom + 14, "text-anchor": "middle" }, tickText(tick, ticks)),
  ]);
  const marks = rows.map(({ label, kind, estimate }, place) => {
    const y = 14 + 24 * place;
    const name = svg(
      "text",
      { class: "label", x: left - 10, y: y + 4, "text-anchor": "end" },
      shortened(label, 24),
    );
    if (!estimate) return svg("g", {}, name, svg("text", { x: left + 6, y: y + 4 }, "no value"));
    const { mean, low, high } = estimate;
    const d = low !== null && high !== null && `M${xOf(low)} ${y - 4}v8m0-4H${xOf(high)}m0-4v8`;
    const whisker = d && svg("path", { class: "whisker", d, stroke: hueOf(kind) });
    return svg("g", {}, estimateTooltip(label, estimate), name, whisker, svgMark(kind, [xOf(mean), y], 3.6));
  });
  return chartFigure(title, bottom + 20, [...axis, ...marks]);
}

/**
 * Means along a number. Over time the intervals form a band; along a constant, each has its whisker.
 * @param {string} title @param {string} along @param {Curve[]} curves @param {number[]} yTicks @param {"band" | "whiskers"} style
 */
export function curveChart(title, along, curves, yTicks, style) {
  const [least, most] = extent(curves.flatMap((curve) => curve.points.map(({ x }) => x)));
  const areWhole = curves.every((curve) => curve.points.every(({ x }) => Number.isInteger(x)));
  const xTicks = roundTicks(least, most, 6, areWhole ? 1 : 0);
  const [xOf, yOf] = [scaleOver(xTicks, 50, CHART_WIDTH - 20), scaleOver(yTicks, 160, 8)];
  const at = (/** @type {number} */ x, /** @type {number} */ y) =>
    `${xOf(x).toFixed(1)},${yOf(y).toFixed(1)}`;
  const parts = [
    ...yTicks.flatMap((tick) => [
      svg("path", { class: "grid", d: `M50 ${yOf(tick)}H${CHART_WIDTH - 20}` }),
      svg("text", { x: 42, y: yOf(tick) + 4, "text-anchor": "end" }, tickText(tick, yTicks)),
    ]),
    ...xTicks.map((tick) =>
      svg("text", { x: xOf(tick), y: 176, "text-anchor": "middle" }, tickText(tick, xTicks)),
    ),
    svg("text", { x: (30 + CHART_WIDTH) / 2, y: 193, "text-anchor": "middle" }, along),
  ];
  for (const { kind, points } of curves) {
    /** Stretches of points that have an interval. @type {string[][][]} */
    const stretches = [[]];
    for (const { x, estimate } of points) {
      if (estimate.low === null || estimate.high === null) stretches.push([]);
      else stretches[stretches.length - 1].push([at(x, estimate.low), at(x, estimate.high)]);
    }
    const bands = stretches.filter((own) => own.length);
    const outline = (/** @type {string[][]} */ own) =>
      `M${own.map(([low]) => low).join(" ")} ${own
        .map(([, high]) => high)
        .reverse()
        .join(" ")}z`;
    const whisker = (/** @type {string[]} */ [low, high]) => `M${low}m-4 0h8m-4 0L${high}m-4 0h8`;
    parts.push(
      style === "band"
        ? svg("path", { class: "band", d: bands.map(outline).join(""), fill: hueOf(kind) })
        : svg("path", { class: "whisker", d: bands.flat().map(whisker).join(""), stroke: hueOf(kind) }),
      svg("polyline", {
        class: `through-${style}`,
        points: points.map(({ x, estimate }) => at(x, estimate.mean)).join(" "),
        stroke: hueOf(kind),
      }),
    );
    const stride = Math.ceil(points.length / (style === "band" ? 12 : 60));
    for (const { x, estimate } of points.filter((_, place) => place % stride === 0)) {
      const mark = svgMark(kind, [xOf(x), yOf(estimate.mean)], 3);
      parts.push(svg("g", {}, estimateTooltip(`${along} ${x}`, estimate), mark));
    }
  }
  const names = curves.map(({ label, kind }) => html("li", {}, legendMark(kind), label));
  return chartFigure(
    title,
    198,
    parts,
    curves.some((curve) => curve.label) && html("ul", { class: "legend" }, names),
  );
}
