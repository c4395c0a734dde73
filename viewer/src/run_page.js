// Puts the page of a run together.

import { controlBar } from "./controls.js";
import { button, html, panel } from "./dom.js";
import { keysView } from "./keys.js";
import { networkView } from "./network_view.js";
import { nodeView } from "./node_view.js";
import { Player } from "./player.js";
import { plotsView } from "./plots_view.js";
import { sequenceView } from "./sequence_view.js";

/** @import { Run } from "./data.js" */

/** With more nodes, the network and the sequence chart each take the full width of their column. */
const MOST_NODES_SIDE_BY_SIDE = 8;

/** @param {Run} run @param {Run["verdicts"][number]} verdict */
function verdictTitle({ timed }, { property, violation, time }) {
  return `${property} is ${violation === null ? "reached" : "violated"}${timed ? ` at time ${time}` : ""}`;
}

/** Explains the verdicts at the cursor. @param {Player} player */
function verdictView(player) {
  const element = html("div", { class: "verdicts", "aria-live": "polite" });
  let shown = "";
  player.views.push(() => {
    const verdicts = player.verdictsAtCursor();
    const key = verdicts.map((verdict) => verdict.property).join();
    if (key === shown) return;
    shown = key;
    const cards = verdicts.map((verdict) => {
      const { violation } = verdict;
      const title = verdictTitle(player.run, verdict);
      if (violation === null) return panel(title, "", []);
      const [first, ...reasons] = violation.split("\n");
      return panel(
        title,
        "violation",
        [],
        html("p", { class: "note" }, first),
        html("pre", {}, reasons.join("\n")),
      );
    });
    element.replaceChildren(...cards);
  });
  return element;
}

/** @param {Run} run */
export function runPage(run) {
  const player = new Player(run);
  const [network, plots] = [networkView(player), plotsView(player)];
  const node = nodeView(player, (quantity) => plots.add(quantity).scrollIntoView({ block: "nearest" }));
  const problems = run.problems ? panel("Problems", "problems", [], html("pre", {}, run.problems)) : null;
  const tools = run.verdicts.map((verdict) =>
    button(`${verdictTitle(run, verdict)} →`, () => player.showVerdict(verdict), {
      class: verdict.violation === null ? "" : "alarm",
      title: "Jump there",
    }),
  );
  if (problems)
    tools.push(button("Problems ↓", () => problems.scrollIntoView({ block: "center" }), { class: "alarm" }));
  const views = html(
    "div",
    { class: "views" },
    network.element,
    sequenceView(player),
    plots.element,
    problems,
    panel("Summary", "summary", [], html("pre", {}, run.summary.trimEnd())),
    keysView(player, network.camera),
  );
  const size = run.ranges.length > MOST_NODES_SIDE_BY_SIDE ? "many" : "few";
  const main = html(
    "main",
    { class: `run ${size}` },
    views,
    html("div", { class: "side" }, verdictView(player), node),
  );
  player.redraw();
  return { subtitle: run.heading, tools, content: [controlBar(player), main] };
}
