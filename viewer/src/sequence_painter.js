// Draws the part of the sequence chart that is in view.

import { drawArrow, drawCross, drawDisc, drawSegment, drawText, shortened } from "./canvas.js";
import { drawMark } from "./marks.js";
import { addressesIn, isCast } from "./messages.js";
import { counted, lastAtMost } from "./numbers.js";
import { ROW_HEIGHT } from "./sequence_rows.js";
import { HUES } from "./theme.js";

/** @import { Surface } from "./canvas.js" */
/** @import { Cast } from "./messages.js" */
/** @import { Player } from "./player.js" */
/** @import { SequenceRows } from "./sequence_rows.js" */

/** The room for the names of the lanes. */
export const LANE_HEAD = 38;
const NARROWEST_LANE = 12;
const LETTER_WIDTH = 6.7;

export class SequencePainter {
  /** @param {Surface} surface @param {Player} player @param {SequenceRows} rows @param {number} scrolled */
  constructor(surface, player, rows, scrolled) {
    const { run } = player;
    this.pen = surface.cleared();
    this.surface = surface;
    this.player = player;
    this.palette = player.palette;
    this.rows = rows;
    this.offset = LANE_HEAD - scrolled;
    this.first = Math.max(0, lastAtMost(rows.ys, scrolled));
    this.last = Math.min(rows.ys.length - 1, lastAtMost(rows.ys, surface.height - this.offset) + 1);
    this.current = rows.rowAt(player.cursor);

    this.left = 18 + LETTER_WIDTH * Math.max(4, String(run.timed ? run.end : run.events.length).length);
    const isRoomy = surface.width - this.left - 250 > Math.min(run.ranges.length * 44, 560);
    this.right = surface.width - (isRoomy ? 250 : 104);
    this.isRoomy = isRoomy;
    /** With too many nodes, only those in the rows in view get a lane. */
    this.isPartial = run.ranges.length * NARROWEST_LANE > this.right - this.left;
    const involved = this.#inView().flatMap((row) =>
      rows.events[row] < 0 ? [] : addressesIn(this.#event(row)),
    );
    const nodes = this.isPartial ? [...new Set([player.node, ...involved])] : [...run.ranges.keys()];
    const lanes = nodes.filter((node) => node < run.ranges.length).sort((one, other) => one - other);
    this.laneWidth = (this.right - this.left) / lanes.length;
    this.lanes = new Map(lanes.map((node, lane) => [node, this.left + (lane + 0.5) * this.laneWidth]));
  }

  #inView() {
    return Array.from({ length: this.last - this.first + 1 }, (_, place) => this.first + place);
  }

  /** @param {number} row */
  #event(row) {
    return this.player.run.events[this.rows.events[row]];
  }

  /** @param {number} row */
  #y(row) {
    return this.rows.ys[row] + this.offset;
  }

  paint() {
    const { pen, palette, rows, surface, player } = this;
    pen.fillStyle = player.verdictsAtCursor().some((own) => own.violation) ? palette.badTint : palette.tint;
    pen.fillRect(0, rows.yAt(player.cursor) + this.offset - ROW_HEIGHT / 2, surface.width, ROW_HEIGHT);
    for (const [node, x] of this.lanes) {
      const colour = node === player.node ? palette.accent : palette.rule;
      drawSegment(pen, [x, LANE_HEAD], [x, surface.height], colour, 1);
    }
    for (const row of this.#inView()) this.#axis(row);
    for (let row = this.first; row <= this.last || rows.earliest[row] < rows.times[this.last]; row++) {
      const event = this.#event(row);
      pen.globalAlpha = row > this.current ? 0.5 : 1;
      if (event && isCast(event)) this.#cast(row, event);
      if (row <= this.last) this.#row(row);
    }
    pen.globalAlpha = 1;
    this.#heads();
  }

  /** @param {number} row */
  #axis(row) {
    const { pen, palette, rows, surface } = this;
    const [y, { timed }] = [this.#y(row), this.player.run];
    pen.font = `11px ${palette.mono}`;
    const isTopmost = y >= LANE_HEAD + 6 && !(this.#y(row - 1) >= LANE_HEAD + 6);
    if (!timed || isTopmost || rows.times[row] !== rows.times[row - 1]) {
      drawText(
        pen,
        String(timed ? rows.times[row] : rows.events[row]),
        [this.left - 8, y],
        palette.muted,
        "right",
      );
    }
    if (!rows.folds.has(row)) return;
    const middle = y - ROW_HEIGHT;
    pen.fillStyle = palette.band;
    pen.fillRect(0, middle - 9, surface.width, 18);
    pen.font = `11px ${palette.sans}`;
    const text = `${counted(rows.times[row] - rows.times[row - 1], "tick")} later`;
    drawText(pen, text, [(this.left + this.right) / 2, middle], palette.muted);
  }

  /** @param {number} row @param {Cast} cast */
  #cast(row, cast) {
    const { pen, palette, lanes } = this;
    const x = lanes.get(cast.node);
    const [start, end] = [this.rows.departure(row, cast.start) + this.offset, this.#y(row)];
    // Among few lanes, a cast from below the view could be drawn only in part.
    if (x === undefined || (this.isPartial && row > this.last)) return;
    const kind = this.player.messages.kindOf(cast);
    const [colour, width] = [palette.hues[kind % HUES], row === this.current ? 2.2 : 1.3];
    for (const to of cast.to)
      drawArrow(
        pen,
        [
          [x, start],
          [lanes.get(to) ?? x, end],
        ],
        colour,
        width,
      );
    for (const to of cast.failed) {
      const tip = lanes.get(to) ?? x + this.laneWidth / 2;
      drawSegment(pen, [x, start], [tip, end], colour, width, [3, 4]);
      drawCross(pen, [tip, end], 4, palette.bad);
    }
    if (!cast.to.length && !cast.failed.length) {
      drawSegment(pen, [x, start], [x, end], colour, width);
      drawDisc(pen, [x, end], 4, palette.paper, colour, width);
    }
    drawDisc(pen, [x, start], 2.2, colour);
  }

  /** The symbol of an event other than a cast, and the words at the right. @param {number} row */
  #row(row) {
    const { pen, palette, lanes, rows } = this;
    const { run, values, messages } = this.player;
    const [event, y] = [this.#event(row), this.#y(row)];
    /** @type {string} */
    let words = event?.kind ?? (row === rows.ys.length - 1 && rows.times[row] === run.end ? "end" : "");
    if (event && event.kind !== "start") {
      const x = lanes.get(event.node) ?? NaN;
      if (isCast(event)) {
        drawMark(pen, palette, messages.kindOf(event), [this.right + 6, y], 4);
        words = this.isRoomy ? values.text(event.value, 60) : messages.kinds[messages.kindOf(event)];
      } else if ("both" in event) {
        const other = lanes.get(event.peer) ?? x;
        drawSegment(pen, [x, y], [other, y], palette.muted, 1.3, event.kind === "connect" ? [] : [1, 4]);
        drawDisc(pen, [x, y], 3, palette.paper, palette.muted, 1.3);
        if (event.both) drawDisc(pen, [other, y], 3, palette.paper, palette.muted, 1.3);
        else
          drawArrow(
            pen,
            [
              [other - Math.sign(other - x), y],
              [other, y],
            ],
            palette.muted,
            1.3,
          );
      } else if (event.kind === "internal") {
        drawDisc(pen, [x, y], 2.5, palette.muted);
      } else {
        drawDisc(pen, [x, y], 4.5, event.kind === "deliver" ? palette.ink : palette.paper, palette.ink, 1.5);
        const peer = event.kind === "newpkt" ? `, ${run.addresses[event.peer]}` : "";
        if (this.isRoomy) words += `(${values.text(event.value, 60)}${peer})`;
      }
    }
    const verdict = run.verdicts.find(
      (own) => own.event === rows.passed[row] && own.time === rows.times[row],
    );
    if (verdict) words = `${verdict.violation ? "✕" : "✓"} ${verdict.property}`;
    pen.font = `${verdict ? "bold " : ""}11px ${palette.mono}`;
    const room = Math.floor((this.surface.width - this.right - 18) / LETTER_WIDTH);
    drawText(
      pen,
      shortened(words, room),
      [this.right + 16, y],
      verdict?.violation ? palette.bad : palette.ink,
      "left",
    );
  }

  #heads() {
    const { pen, palette, player, surface } = this;
    const { addresses, timed } = player.run;
    pen.fillStyle = palette.paper;
    pen.fillRect(0, 0, surface.width, LANE_HEAD);
    drawSegment(pen, [0, LANE_HEAD - 0.5], [surface.width, LANE_HEAD - 0.5], palette.rule);
    pen.font = `11px ${palette.sans}`;
    drawText(pen, timed ? "time" : "event", [this.left - 8, LANE_HEAD - 14], palette.muted, "right");
    pen.font = `600 12px ${palette.sans}`;
    const widths = [...this.lanes.keys()].map((node) => pen.measureText(addresses[node]).width);
    const isLevel = widths.every((width) => width + 4 < this.laneWidth);
    if (!isLevel) pen.font = `500 10px ${palette.sans}`;
    let taken = -Infinity;
    for (const [node, x] of this.lanes) {
      const colour = node === player.node ? palette.accent : palette.ink;
      if (isLevel) drawText(pen, addresses[node], [x, LANE_HEAD - 14], colour);
      if (isLevel || x - taken < 9) continue;
      taken = x;
      pen.save();
      pen.translate(x, LANE_HEAD - 5);
      pen.rotate(this.laneWidth < 20 ? -Math.PI / 2 : -Math.PI / 4);
      drawText(pen, shortened(addresses[node], this.laneWidth < 20 ? 6 : 8), [0, 0], colour, "left");
      pen.restore();
    }
  }
}
