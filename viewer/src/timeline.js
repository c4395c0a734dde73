// The axis that playing and scrubbing go along. Its unit is a beat, about one transmission. Idle time
// is folded, and the events of one tick are given room. In an untimed run, each event has a beat.

import { isCast } from "./messages.js";
import { clamp, lastAtMost, median } from "./numbers.js";

/** @import { Run } from "./data.js" */
/** @import { Messages } from "./messages.js" */
/** @typedef {{ index: number, time: number, beat: number }} Cursor The event `index` is the last that has happened. */

const MOST_IDLE_BEATS = 1.5;
const MOST_BUSY_BEATS = 4;
/** In an untimed run, the part of a beat for internal steps. The next cast is shown in the rest. */
export const INTERNAL_SHARE = 0.3;

export class Timeline {
  /** The times at which something shows. @type {number[]} */
  moments = [];
  /** The beats at which each of them begins and ends. @type {number[]} */
  #begins = [];
  /** @type {number[]} */
  #ends = [];

  /** @param {Run} run @param {Messages} messages */
  constructor(run, messages) {
    this.run = run;
    this.times = Float64Array.from(run.events, (event) => event.time);
    this.beats = new Float64Array(run.events.length);
    /** The events other than internal steps. */
    this.visible = run.events.flatMap((event, index) => (event.kind === "internal" ? [] : [index]));
    /** The usual duration of a cast. */
    this.unit = Math.max(1, median(messages.casts.map((cast) => cast.time - cast.start)) ?? 1);
    this.length = run.timed ? this.#placeTimed(messages) : this.#placeUntimed();
  }

  #placeUntimed() {
    this.visible.forEach((first, beat) => {
      const count = (this.visible[beat + 1] ?? this.beats.length) - first;
      for (let own = 0; own < count; own++) this.beats[first + own] = beat + (INTERNAL_SHARE * own) / count;
    });
    return this.beats[this.beats.length - 1];
  }

  /** @param {Messages} messages */
  #placeTimed(messages) {
    const { events, end, verdicts } = this.run;
    const moments = new Set([end, ...verdicts.map((verdict) => verdict.time)]);
    for (const index of this.visible) moments.add(events[index].time);
    for (const cast of messages.casts) moments.add(cast.start);
    this.moments = [...moments].sort((one, other) => one - other);

    let [beat, index, previous] = [0, 0, 0];
    for (const time of this.moments) {
      const isBusy = messages.earliest[lastAtMost(messages.indexes, index - 1) + 1] < time;
      const gap = Math.min((time - previous) / this.unit, isBusy ? MOST_BUSY_BEATS : MOST_IDLE_BEATS);
      for (; this.times[index] < time; index++) {
        this.beats[index] = beat + (gap * (this.times[index] - previous)) / (time - previous);
      }
      const own = events.slice(index, lastAtMost(this.times, time) + 1);
      // A cast has been seen on its way; other events need a while of their own.
      const sudden = own.filter((event) => event.kind !== "internal" && !isCast(event)).length;
      const stay = own.length && Math.min(1.5, 0.1 + 0.4 * sudden);
      beat += gap;
      this.#begins.push(beat);
      for (const place of own.keys()) this.beats[index++] = beat + (stay * place) / own.length;
      beat += stay;
      this.#ends.push(beat);
      previous = time;
    }
    return beat;
  }

  /** @param {number} index @returns {Cursor} */
  atEvent(index) {
    return { index, time: this.times[index], beat: this.beats[index] };
  }

  /** @param {number} wanted @returns {Cursor} */
  atBeat(wanted) {
    const beat = clamp(wanted, 0, this.length);
    const index = lastAtMost(this.beats, beat);
    const moment = lastAtMost(this.#begins, beat);
    let time = this.moments[moment] ?? 0;
    if (beat > this.#ends[moment]) {
      const share = (beat - this.#ends[moment]) / (this.#begins[moment + 1] - this.#ends[moment]);
      time += share * (this.moments[moment + 1] - time);
    }
    // Rounding must not put the time on the wrong side of an event.
    return { index, beat, time: clamp(time, this.times[index], this.times[index + 1] ?? this.run.end) };
  }

  /** After all events of that time. @param {number} wanted @returns {Cursor} */
  atTime(wanted) {
    const time = clamp(wanted, 0, this.run.end);
    const index = lastAtMost(this.times, time);
    if (this.times[index] === time) return this.atEvent(index);
    const moment = lastAtMost(this.moments, time);
    const [since, beat] = [this.moments[moment], this.#ends[moment]];
    if (since === time) return { index, time, beat };
    const share = (time - since) / (this.moments[moment + 1] - since);
    return { index, time, beat: beat + share * (this.#begins[moment + 1] - beat) };
  }

  /** After an event, at its own time or at a later moment. @param {{ event: number, time: number }} verdict @returns {Cursor} */
  after({ event, time }) {
    if (time === this.times[event]) return this.atEvent(event);
    return { index: event, time, beat: this.#begins[lastAtMost(this.moments, time)] };
  }

  /** About `count` labels for the axis: times, or the numbers of events if there is no time. @param {number} count */
  labels(count) {
    const { timed } = this.run;
    const beats = timed ? this.#begins : this.visible.map((index) => this.beats[index]);
    const labels = [];
    for (let place = 0; place < beats.length;) {
      labels.push({ beat: beats[place], text: String(timed ? this.moments[place] : this.visible[place]) });
      place = lastAtMost(beats, beats[place] + this.length / count) + 1;
    }
    return labels;
  }
}
