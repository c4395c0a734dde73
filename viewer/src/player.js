// What the user has chosen: the cursor, a node, a destination. The views draw from this.

import { RunHistory } from "./history.js";
import { findLoop } from "./loops.js";
import { Messages } from "./messages.js";
import { clamp, lastAtMost } from "./numbers.js";
import { readPalette } from "./theme.js";
import { Timeline } from "./timeline.js";
import { Values } from "./values.js";

/** @import { Run } from "./data.js" */
/** @import { Cursor } from "./timeline.js" */

export const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 16, 64, 256];
const BEATS_A_SECOND = 1.6;

export class Player {
  isPlaying = false;
  speed = 1;
  showsInternal = false;
  /** @type {(() => void)[]} */
  views = [];
  #isFrameDue = false;
  #lastFrame = 0;

  /** @param {Run} run */
  constructor(run) {
    this.run = run;
    this.values = new Values(run);
    this.past = new RunHistory(run);
    this.messages = new Messages(run, this.values);
    this.timeline = new Timeline(run, this.messages);
    this.cursor = this.timeline.atEvent(0);
    this.violations = run.verdicts.filter((verdict) => verdict.violation !== null);

    const last = run.events.length - 1;
    const stops = new Set([...this.timeline.visible, ...run.verdicts.map(({ event }) => event)]);
    /** The events that stepping stops at, when it skips internal steps. */
    this.stops = [...stops].sort((one, other) => one - other);

    const loop = findLoop(this.past, last) ?? findLoop(this.past, this.violations[0]?.event ?? last);
    const packet = run.events.find((event) => event.kind === "newpkt");
    const wanted = packet && packet.peer < run.ranges.length ? packet.peer : 0;
    /** -1 for none. */
    this.destination = run.hasNextHops ? (loop?.destination ?? wanted) : -1;
    this.node = loop?.node ?? packet?.node ?? 0;

    this.palette = readPalette();
    addEventListener("themechange", () => this.choose({ palette: readPalette() }));
  }

  /** @param {Partial<Pick<Player, "node" | "destination" | "speed" | "showsInternal" | "palette">>} choice */
  choose(choice) {
    Object.assign(this, choice);
    this.redraw();
  }

  redraw() {
    if (this.#isFrameDue) return;
    this.#isFrameDue = true;
    requestAnimationFrame(() => {
      this.#isFrameDue = false;
      if (this.isPlaying) this.#advance();
      for (const draw of this.views) draw();
      if (this.isPlaying) this.redraw();
    });
  }

  #advance() {
    // A hidden tab gets no frames, and should go on where it was.
    const seconds = Math.min(0.25, (performance.now() - this.#lastFrame) / 1000);
    this.#lastFrame = performance.now();
    const [from, { timeline }] = [this.cursor.beat, this];
    const to = from + seconds * this.speed * BEATS_A_SECOND;
    const met = this.violations.find((violation) => {
      const { beat } = timeline.after(violation);
      return from < beat && beat <= to;
    });
    this.cursor = timeline.atBeat(to);
    this.isPlaying = to < timeline.length;
    if (met) this.showVerdict(met);
  }

  togglePlaying() {
    const isAtEnd = this.cursor.index === this.run.events.length - 1 && this.cursor.time === this.run.end;
    this.isPlaying = !this.isPlaying;
    if (this.isPlaying && isAtEnd) this.cursor = this.timeline.atEvent(0);
    this.#lastFrame = performance.now();
    this.redraw();
  }

  /** @param {1 | -1} direction */
  changeSpeed(direction) {
    this.choose({ speed: SPEEDS[clamp(SPEEDS.indexOf(this.speed) + direction, 0, SPEEDS.length - 1)] });
  }

  /** @param {Cursor} cursor */
  seek(cursor) {
    [this.cursor, this.isPlaying] = [cursor, false];
    this.redraw();
  }

  toStart() {
    this.seek(this.timeline.atEvent(0));
  }

  toEnd() {
    this.seek(this.timeline.atBeat(Infinity));
  }

  /** @param {number} index */
  stopBefore(index) {
    return Math.max(0, this.showsInternal ? index - 1 : (this.stops[lastAtMost(this.stops, index - 1)] ?? 0));
  }

  /** The event to tell of: the last one that stepping stops at. */
  currentStop() {
    return this.stopBefore(this.cursor.index + 1);
  }

  stepBack() {
    const { index, time } = this.cursor;
    const isPastIt = time > this.timeline.times[index];
    this.seek(this.timeline.atEvent(isPastIt ? this.currentStop() : this.stopBefore(index)));
  }

  stepForward() {
    const { index, time } = this.cursor;
    // Time alone can decide a property, between two events.
    const verdict = this.run.verdicts.find((own) => own.event === index && own.time > time);
    const next = this.showsInternal ? index + 1 : this.stops[lastAtMost(this.stops, index) + 1];
    if (verdict) this.seek(this.timeline.after(verdict));
    else if (next < this.run.events.length) this.seek(this.timeline.atEvent(next));
    else this.toEnd();
  }

  /** To the nearest stop at which the chosen node has changed. @param {1 | -1} direction */
  stepNode(direction) {
    const [events, { index }] = [this.past.eventsOf[this.node], this.cursor];
    const change =
      direction > 0
        ? events[lastAtMost(events, index) + 1]
        : events[lastAtMost(events, this.stopBefore(index))];
    if (change === undefined) return;
    const stop = this.showsInternal ? change : this.stops[lastAtMost(this.stops, change - 1) + 1];
    this.seek(this.timeline.atEvent(stop ?? this.run.events.length - 1));
  }

  verdictsAtCursor() {
    const { index, time } = this.cursor;
    return this.run.verdicts.filter((verdict) => verdict.event === index && verdict.time <= time);
  }

  /** @param {Run["verdicts"][number]} verdict */
  showVerdict(verdict) {
    this.seek(this.timeline.after(verdict));
    const loop = verdict.violation !== null && findLoop(this.past, verdict.event, this.destination);
    if (loop) this.destination = loop.destination;
  }

  /** Goes round the violations, or the other verdicts if there is none. */
  toNextViolation() {
    const verdicts = this.violations.length ? this.violations : this.run.verdicts;
    const here = this.verdictsAtCursor();
    const place = verdicts.findLastIndex((verdict) => here.includes(verdict));
    if (verdicts.length) this.showVerdict(verdicts[(place + 1) % verdicts.length]);
  }
}
