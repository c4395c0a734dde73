// The panel that plots quantities over the run.

import { Surface, drawDisc, drawSegment, drawText } from "./canvas.js";
import { checkbox, html, iconButton, menu, panel, setText } from "./dom.js";
import { clamp, extent, lastAtMost, roundTicks } from "./numbers.js";
import { quantitiesOf, quantityName, seriesOf, tellingQuantities } from "./series.js";

/** @import { Changes } from "./history.js" */
/** @import { Player } from "./player.js" */
/** @import { Quantity } from "./series.js" */
/** @import { Cursor, Timeline } from "./timeline.js" */
/** @typedef {ReturnType<typeof plotAxis>} PlotAxis */

const PLOT_MARGIN = { left: 62, right: 24, top: 8, bottom: 22 };

/** Time, or the axis of the scrubber. @param {Timeline} timeline @param {boolean} isFolded */
function plotAxis(timeline, isFolded) {
  const length = (isFolded ? timeline.length : timeline.run.end) || 1;
  return {
    length,
    ofEvents: isFolded ? timeline.beats : timeline.times,
    ofCursor: (/** @type {Cursor} */ cursor) => (isFolded ? cursor.beat : cursor.time),
    cursorAt: (/** @type {number} */ at) =>
      isFolded ? timeline.atBeat(at) : timeline.atTime(Math.round(at)),
    labels(/** @type {number} */ count) {
      if (isFolded) return timeline.labels(count).map(({ beat, text }) => ({ at: beat, text }));
      const ticks = roundTicks(0, length, count, 1).filter((at) => at <= length);
      return ticks.map((at) => ({ at, text: String(at) }));
    },
  };
}

/** A step line, with one upright stroke for all the changes within a pixel. @param {Changes<number>} series @param {(index: number) => number} xOf @param {(value: number) => number} yOf @param {number} end */
function stepPath({ events, values }, xOf, yOf, end) {
  const path = new Path2D();
  for (let place = 0; place < events.length;) {
    const [first, x] = [place, Math.round(xOf(events[place]))];
    while (place < events.length && Math.round(xOf(events[place])) === x) place++;
    const own = values.slice(first, place);
    if (own.some(Number.isFinite)) {
      const [least, most] = extent([values[first - 1] ?? NaN, ...own]);
      path.moveTo(x, yOf(least) + 0.1);
      path.lineTo(x, yOf(most));
    }
    if (Number.isNaN(values[place - 1])) continue;
    path.moveTo(x, yOf(values[place - 1]));
    path.lineTo(place < events.length ? Math.round(xOf(events[place])) : end, yOf(values[place - 1]));
  }
  return path;
}

/** @param {Player} player @param {Quantity} quantity @param {() => PlotAxis} currentAxis @param {() => void} remove */
function plot(player, quantity, currentAxis, remove) {
  const [name, series] = [quantityName(player, quantity), seriesOf(player, quantity)];
  const [least, most] = extent(series.values);
  const ticks = roundTicks(Math.min(0, least), most, 4, 1);
  const surface = new Surface(`Plot of ${name}, from ${least} to ${most}`, () => player.redraw());
  const reading = html("output", { "aria-live": "off" });
  const { left, right, top, bottom } = PLOT_MARGIN;
  /** @type {{ axis: PlotAxis, width: number, path: Path2D } | undefined} */
  let cached;

  function draw() {
    const [pen, axis, { width, height }] = [surface.cleared(), currentAxis(), surface];
    const { palette, cursor } = player;
    const xOf = (/** @type {number} */ at) => left + (at / axis.length) * (width - left - right);
    const [low, high] = extent(ticks);
    const yOf = (/** @type {number} */ value) =>
      top + ((high - value) / (high - low)) * (height - top - bottom);
    pen.font = `11px ${palette.sans}`;
    for (const tick of ticks) {
      drawSegment(pen, [left, yOf(tick)], [width - right, yOf(tick)], palette.rule);
      const text = Math.abs(tick) < 1e7 ? String(tick) : tick.toExponential();
      drawText(pen, text, [left - 8, yOf(tick)], palette.muted, "right");
    }
    for (const { at, text } of axis.labels(Math.max(2, width / 100))) {
      drawSegment(pen, [xOf(at), height - bottom], [xOf(at), height - bottom + 4], palette.link);
      drawText(pen, text, [xOf(at), height - 9], palette.muted);
    }
    if (cached?.axis !== axis || cached.width !== width) {
      cached = {
        axis,
        width,
        path: stepPath(series, (index) => xOf(axis.ofEvents[index]), yOf, width - right),
      };
    }
    [pen.strokeStyle, pen.lineWidth] = [palette.accent, 1.6];
    pen.stroke(cached.path);
    const [x, value] = [xOf(axis.ofCursor(cursor)), series.values[lastAtMost(series.events, cursor.index)]];
    drawSegment(pen, [x, 2], [x, height - bottom], palette.ink);
    if (Number.isFinite(value)) drawDisc(pen, [x, yOf(value)], 3.5, palette.accent, palette.paper);
    setText(reading, Number.isFinite(value) ? String(value) : "no finite value");
  }

  const seek = (/** @type {MouseEvent} */ { offsetX }) => {
    const share = clamp((offsetX - left) / (surface.width - left - right), 0, 1);
    player.seek(currentAxis().cursorAt(share * currentAxis().length));
  };
  surface.canvas.addEventListener("click", seek);
  surface.canvas.addEventListener("mousemove", (event) => event.buttons === 1 && seek(event));
  const caption = html(
    "figcaption",
    {},
    html("code", {}, name),
    reading,
    iconButton("close", `Remove ${name}`, remove),
  );
  return { element: html("figure", {}, caption, surface.canvas), draw };
}

/** @param {Player} player */
export function plotsView(player) {
  const { timeline, run } = player;
  /** @type {Map<string, ReturnType<typeof plot>>} */
  const plots = new Map();
  const list = html("div");
  const hasTime = run.timed && run.end > 0;
  let axis = plotAxis(timeline, !hasTime);
  const fold = checkbox("Fold idle time", (isFolded) => {
    axis = plotAxis(timeline, isFolded);
    player.redraw();
  });
  let offered = { node: -1, quantities: /** @type {Quantity[]} */ ([]) };
  const adder = menu("Add a plot", [], (value) => {
    add(offered.quantities[Number(value)]);
    adder.value = "";
  });

  /** @param {Quantity} quantity */
  function add(quantity) {
    const name = quantityName(player, quantity);
    const remove = () => {
      own.element.remove();
      plots.delete(name);
    };
    const own = plots.get(name) ?? plot(player, quantity, () => axis, remove);
    plots.set(name, own);
    list.prepend(own.element);
    return own.element;
  }

  player.views.push(() => {
    if (offered.node !== player.node) {
      offered = { node: player.node, quantities: quantitiesOf(player, player.node) };
      const options = offered.quantities.map((own, value) =>
        html("option", { value }, quantityName(player, own)),
      );
      adder.replaceChildren(html("option", { value: "", hidden: true }, "Add a plot…"), ...options);
      adder.value = "";
    }
    for (const own of plots.values()) own.draw();
  });
  tellingQuantities(player).reverse().forEach(add);

  const along = run.timed ? "time in ticks" : "events";
  const hint = html(
    "p",
    { class: "note" },
    `Across: ${along}. Click a number or a size of the node to plot it.`,
  );
  return { element: panel("Plots", "plots", [hasTime && fold.label, adder], list, hint), add };
}
