// The vertical axis of the sequence chart: a row for each event, in the order of the run.

import { addressesIn, isCast } from "./messages.js";
import { lastAtMost } from "./numbers.js";

/** @import { Player } from "./player.js" */
/** @import { Cursor } from "./timeline.js" */

export const ROW_HEIGHT = 24;
/** A stretch of more than so many transmission times without a row is folded. */
const FOLD_AFTER = 4;

export class SequenceRows {
  /** For each row: its event, or -1 if it only marks a time, such as the start of a cast. @type {number[]} */
  events = [];
  /** For each row: the last event that has happened there. @type {number[]} */
  passed = [];
  /** @type {number[]} */
  times = [];
  /** The middle of each row. @type {number[]} */
  ys = [];
  /** The rows that have a fold above them. @type {Set<number>} */
  folds = new Set();

  /** @param {Player} player @param {number | null} only The node whose events are wanted. */
  constructor({ run, timeline, stops, showsInternal }, only) {
    const { events } = run;
    /** The verdicts that time alone brings about. Each gets a row before the events of its time. */
    const timely = run.verdicts.filter(({ event, time }) => time > events[event].time);
    const verdicts = new Set(run.verdicts.filter((own) => !timely.includes(own)).map(({ event }) => event));
    const shown = (showsInternal ? [...events.keys()] : stops).filter((index) => {
      if (index === 0 || verdicts.has(index)) return true;
      if (events[index].kind === "internal" && !showsInternal) return false;
      return only === null || addressesIn(events[index]).includes(only);
    });
    const marked = new Set([run.end]);
    for (const cast of shown.map((index) => events[index]).filter(isCast)) marked.add(cast.start);
    const marks = [...marked].sort((one, other) => one - other);

    let [y, mark] = [-ROW_HEIGHT / 4, 0];
    /** @param {number} event @param {number} time */
    const add = (event, time, passed = event) => {
      const gap = (time - (this.times.at(-1) ?? 0)) / timeline.unit;
      if (gap > FOLD_AFTER) this.folds.add(this.ys.length);
      y += ROW_HEIGHT * (gap > FOLD_AFTER ? 2 : 1 + Math.max(0, gap - 1) / 3);
      this.events.push(event);
      this.passed.push(passed);
      this.times.push(time);
      this.ys.push(y);
    };
    /** @param {number} limit */
    const addMarksBefore = (limit) => {
      for (; marks[mark] < limit; mark++) {
        if (marks[mark] !== this.times.at(-1)) add(-1, marks[mark], lastAtMost(timeline.times, marks[mark]));
      }
    };
    /** @param {number} index */
    const addVerdictsBefore = (index) => {
      for (; timely[0]?.event < index; timely.shift()) {
        const [{ event, time }] = timely;
        addMarksBefore(time);
        if (time !== this.times.at(-1)) add(-1, time, event);
      }
    };
    for (const index of shown) {
      addVerdictsBefore(index);
      addMarksBefore(events[index].time);
      add(index, events[index].time);
    }
    addVerdictsBefore(Infinity);
    addMarksBefore(Infinity);
    this.height = y + ROW_HEIGHT;

    /** For each row, the earliest time at which it or a later one begins: arrows reach up from below. */
    this.earliest = Float64Array.from(this.events, (index, row) => {
      const event = events[index];
      return event && isCast(event) ? event.start : this.times[row];
    });
    for (let row = this.ys.length - 2; row >= 0; row--) {
      this.earliest[row] = Math.min(this.earliest[row], this.earliest[row + 1]);
    }
  }

  /** A cast leaves after all else at the time of its start. @param {number} row @param {number} start */
  departure(row, start) {
    return this.ys[Math.min(row, lastAtMost(this.times, start))];
  }

  /** The last row that has happened. @param {Cursor} cursor */
  rowAt({ index, time }) {
    const last = lastAtMost(this.times, time);
    const isAtMark = this.events[last] < 0;
    return isAtMark ? last : Math.min(last, lastAtMost(this.passed, index));
  }

  /** @param {Cursor} cursor */
  yAt(cursor) {
    const row = this.rowAt(cursor);
    if (cursor.time === this.times[row] || row + 1 === this.ys.length) return this.ys[row];
    const share = (cursor.time - this.times[row]) / (this.times[row + 1] - this.times[row]);
    return this.ys[row] + share * (this.ys[row + 1] - this.ys[row]);
  }

  /** @param {number} y */
  rowNear(y) {
    const row = Math.max(0, lastAtMost(this.ys, y));
    return this.ys[row + 1] - y < y - this.ys[row] ? row + 1 : row;
  }
}
