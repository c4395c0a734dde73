// Chooses the charts for what `sim` gives.

import { curveChart, estimateTicks, intervalChart } from "./charts.js";
import { HUES } from "./theme.js";

/** @import { Estimate } from "./charts.js" */
/** @import { Campaign } from "./results.js" */

/** What a campaign estimates, but for the series of measures. @param {Campaign} campaign */
export function estimatesOf({ properties, statistics }) {
  /** @type {Map<string, Estimate>} */
  const estimates = new Map();
  for (const { name, probability } of properties) if (probability) estimates.set(`P(${name})`, probability);
  for (const statistic of statistics) if (statistic.time === null) estimates.set(statistic.name, statistic);
  return estimates;
}

/** @param {Campaign} campaign */
export function caseTitle(campaign) {
  return campaign.case ?? campaign.network;
}

/** @param {string} name */
function isShareName(name) {
  return name.startsWith("P(") || name === "delivery ratio";
}

/** Only statistics in one unit share an axis. @param {Campaign} campaign */
export function campaignCharts(campaign) {
  /** @type {[string, (name: string) => boolean][]} */
  const groups = [
    ["Probabilities and ratios", isShareName],
    ["Delay, in ticks", (name) => /^(first-packet delay|delay( p\d+)?)$/.test(name)],
    ["Transmissions in a walk", (name) => /^transmissions( of |$)/.test(name)],
  ];
  return groups.flatMap(([title, belongs]) => {
    const rows = [...estimatesOf(campaign)]
      .filter(([name]) => belongs(name))
      .map(([name, estimate]) => ({
        label: name.replace(/^transmissions( of )?/, "") || "all",
        kind: 0,
        estimate,
      }));
    return rows.length ? [intervalChart(title, rows, belongs === isShareName)] : [];
  });
}

/** The one constant that the cases give numbers to, if that is all that varies. @param {Campaign[]} cases */
function variedConstant(cases) {
  const settings = cases.map((own) => /^(\w+)=(-?\d{1,15}(?:\.\d+)?)$/.exec(caseTitle(own)));
  const name = settings[0]?.[1];
  if (!name || cases.length < 3 || settings.some((setting) => setting?.[1] !== name)) return null;
  return { name, values: settings.map((setting) => Number(setting?.[2])) };
}

/** A chart for each statistic. @param {Campaign[]} cases */
export function comparisonCharts(cases) {
  const [all, constant] = [cases.map(estimatesOf), variedConstant(cases)];
  return [...new Set(all.flatMap((own) => [...own.keys()]))].map((name) => {
    const estimates = all.map((own) => own.get(name));
    // A line would pass over a case without a value as if it had one.
    if (constant && estimates.every((estimate) => estimate !== undefined)) {
      const points = estimates.map((estimate, place) => ({ x: constant.values[place], estimate }));
      points.sort((one, other) => one.x - other.x);
      const ticks = estimateTicks(estimates, isShareName(name));
      return curveChart(name, constant.name, [{ label: "", kind: 0, points }], ticks, "whiskers");
    }
    const rows = estimates.map((estimate, place) => {
      return { label: caseTitle(cases[place]), kind: cases.length <= HUES ? place : 0, estimate };
    });
    return intervalChart(name, rows, isShareName(name));
  });
}

/** The regular measures over time. @param {Campaign[]} cases */
export function measureCharts(cases) {
  const series = cases.map((own) => own.statistics.filter((statistic) => statistic.time !== null));
  return [...new Set(series.flat().map(({ name }) => name))].flatMap((name) => {
    const curves = series.map((rows, kind) => {
      const points = rows
        .filter((row) => row.name === name)
        .map((row) => ({ x: row.time ?? 0, estimate: row }));
      points.sort((one, other) => one.x - other.x);
      return { label: cases.length > 1 ? caseTitle(cases[kind]) : "", kind, points };
    });
    const estimates = curves.flatMap(({ points }) => points.map(({ estimate }) => estimate));
    const ticks = estimateTicks(estimates, false);
    // With more cases than colours, each gets a chart of its own, on the same scale.
    const groups = cases.length <= HUES ? [curves] : curves.map((curve) => [{ ...curve, kind: 0 }]);
    return groups.map((group) => curveChart(name, "time", group, ticks, "band"));
  });
}
