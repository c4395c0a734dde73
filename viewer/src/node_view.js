// The panel with the processes of the chosen node.

import { html, iconButton, menu, panel, setText } from "./dom.js";
import { nodeOptions } from "./network_view.js";
import { lastAtMost } from "./numbers.js";
import { variableBlocks } from "./variables.js";

/** @import { Run } from "./data.js" */
/** @import { Player } from "./player.js" */
/** @import { Quantity } from "./series.js" */

/** While playing, tables are rebuilt at most so often, in milliseconds. Nobody reads faster. */
const REBUILD_INTERVAL = 150;

/** The lines of a site with some around them. A choice shows each of its alternatives. @param {string[]} text @param {Run["sites"][number]} site */
function sourceExcerpt(text, { lines }) {
  const context = lines.length === 1 ? 2 : lines.length === 2 ? 1 : 0;
  const around = lines.flatMap((line) =>
    Array.from({ length: 2 * context + 1 }, (_, at) => line - context + at),
  );
  if (lines.length === 3) around.push(lines[0] - 1, lines[2] + 1);
  const shown = [...new Set(around)].filter((line) => line >= 1 && line <= text.length);
  shown.sort((one, other) => one - other);
  const indents = shown.map((line) => text[line - 1].search(/\S/)).filter((indent) => indent >= 0);
  const rows = shown.map((line, place) => {
    const classes = [lines.includes(line) && "here", shown[place - 1] < line - 1 && "after-gap"];
    // Comments that are aligned far to the right are drawn in, where they can be seen.
    const code = text[line - 1].slice(Math.min(...indents)).replace(/(?<=\S) {3,}--/, "  --");
    return html("div", { class: classes.filter(Boolean).join(" ") }, html("span", {}, String(line)), code);
  });
  return html("div", { class: "source" }, html("div", {}, rows));
}

/** @param {Player} player @param {(quantity: Quantity) => void} addPlot */
export function nodeView(player, addPlot) {
  const { run, past, values } = player;
  const texts = run.files.map((file) => file.text.split(/\r?\n/));
  const nodes = menu("Chosen node", nodeOptions(player), (value) => player.choose({ node: Number(value) }));
  const [body, note] = [html("div", { class: "processes" }), html("p", { class: "note" })];
  let built = { key: "", at: 0 };

  /** @param {number} node @param {number} index @param {number} earlier */
  function processBlocks(node, index, earlier) {
    return past.processes(node).map(({ sites, variables }, process) => {
      const site = run.sites[sites.after(index) ?? 0];
      const place = `${run.files[site.file].name}:${site.lines.join(", ")}`;
      const own = [...variables].map(([name, changes]) => ({
        name,
        now: changes.after(index) ?? null,
        before: changes.after(earlier) ?? null,
        plot: (/** @type {Quantity["part"]} */ part) => addPlot({ node, process, variable: name, part }),
      }));
      const title = html("h3", {}, site.process, html("span", { class: "note" }, place));
      return html("article", {}, title, sourceExcerpt(texts[site.file], site), variableBlocks(values, own));
    });
  }

  player.views.push(() => {
    const { node, cursor, isPlaying } = player;
    if (isPlaying && performance.now() - built.at < REBUILD_INTERVAL) return;
    const earlier = player.stopBefore(cursor.index);
    nodes.value = String(node);
    setText(note, cursor.index ? `Changes since event ${earlier} are marked.` : "The state at the start.");
    const key = [
      node,
      lastAtMost(past.eventsOf[node], cursor.index),
      lastAtMost(past.eventsOf[node], earlier),
    ].join();
    if (key === built.key) return;
    built = { key, at: performance.now() };
    body.replaceChildren(...processBlocks(node, cursor.index, earlier));
  });

  const steps = html(
    "span",
    { class: "group" },
    iconButton("back", "Previous change of this node", () => player.stepNode(-1)),
    iconButton("forward", "Next change of this node", () => player.stepNode(1)),
  );
  return panel("Node", "node", [nodes, steps], body, note);
}
