// Puts the page of a result together.

import { html, panel } from "./dom.js";
import { readResult } from "./results.js";
import { simReport } from "./sim_report.js";
import { sweepReport } from "./sweep_report.js";

/** @param {unknown} given */
export function reportPage(given) {
  const result = readResult(given);
  const { subtitle, caveats, sections } = Array.isArray(result) ? simReport(result) : sweepReport(result);
  const items = caveats.map((caveat) => html("li", {}, caveat));
  const warning = items.length > 0 && panel("Caveats", "caveats", [], html("ul", {}, items));
  return { subtitle, tools: [], content: [html("main", { class: "report" }, warning, sections)] };
}
