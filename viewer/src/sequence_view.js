// The panel with the message sequence chart. It scrolls by itself to keep the cursor in view.

import { Surface } from "./canvas.js";
import { checkbox, html, panel, setText } from "./dom.js";
import { describeEvent } from "./messages.js";
import { clamp } from "./numbers.js";
import { LANE_HEAD, SequencePainter } from "./sequence_painter.js";
import { ROW_HEIGHT, SequenceRows } from "./sequence_rows.js";

/** @import { Player } from "./player.js" */

/** Browsers limit the height of an element. A longer chart scrolls faster than its scroll bar. */
const TALLEST_ELEMENT = 8e6;

/** @param {Player} player */
export function sequenceView(player) {
  const surface = new Surface("Message sequence chart", () => {
    followed = null;
    draw();
  });
  const spacer = html("div");
  const scroller = html("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": "Events" });
  scroller.append(surface.canvas, spacer);
  const filter = checkbox("Chosen node only", () => player.redraw());
  const note = html("span", { class: "note" });
  let rows = new SequenceRows(player, null);
  let rowsKey = "null false";
  /** @type {Player["cursor"] | null} */
  let followed = null;
  /** @type {Map<number, number>} */
  let lanes = new Map();
  let [scrolled, ownScrollTop] = [0, 0];

  const room = () => surface.height - LANE_HEAD;
  const overflow = () => Math.max(0, rows.height - room());
  const gearing = () => Math.max(1, overflow() / TALLEST_ELEMENT);

  function follow() {
    const y = rows.yAt(player.cursor);
    const isFar = y < scrolled - room() / 2 || y > scrolled + 1.5 * room();
    const margin = player.isPlaying || isFar ? room() / 2 : 2 * ROW_HEIGHT;
    scrolled = Math.round(clamp(clamp(scrolled, y + margin - room(), y - margin), 0, overflow()));
    spacer.style.height = `${overflow() / gearing()}px`;
    scroller.scrollTop = scrolled / gearing();
    [ownScrollTop, followed] = [scroller.scrollTop, player.cursor];
  }

  function draw() {
    if (!surface.height) return;
    const only = filter.input.checked ? player.node : null;
    const key = `${only} ${player.showsInternal}`;
    if (key !== rowsKey) [rows, rowsKey, followed] = [new SequenceRows(player, only), key, null];
    if (followed !== player.cursor) follow();
    const painter = new SequencePainter(surface, player, rows, scrolled);
    painter.paint();
    lanes = painter.lanes;
    setText(note, painter.isPartial ? `${lanes.size} of ${player.run.ranges.length} nodes` : "");
  }
  player.views.push(draw);

  scroller.addEventListener("scroll", () => {
    if (scroller.scrollTop === ownScrollTop) return;
    [ownScrollTop, scrolled] = [scroller.scrollTop, scroller.scrollTop * gearing()];
    draw();
  });
  const rowUnder = (/** @type {MouseEvent} */ event) => rows.rowNear(event.offsetY - LANE_HEAD + scrolled);
  surface.canvas.addEventListener("click", (event) => {
    if (event.offsetY < LANE_HEAD) {
      const away = (/** @type {number[]} */ [, x]) => Math.abs(x - event.offsetX);
      const [[node]] = [...lanes].sort((one, other) => away(one) - away(other));
      return player.choose({ node });
    }
    const row = rowUnder(event);
    player.seek(player.timeline.after({ event: rows.passed[row], time: rows.times[row] }));
  });
  surface.canvas.addEventListener("mousemove", (event) => {
    const own = event.offsetY >= LANE_HEAD && player.run.events[rows.events[rowUnder(event)]];
    surface.canvas.title = own ? describeEvent(player.run, player.values, own) : "";
  });

  return panel("Messages", "sequence", [note, filter.label], html("div", { class: "stage" }, scroller));
}
