// The casts of a run: their kinds, which are under way, and events in words.

import { lastAtMost } from "./numbers.js";

/** @import { Run, RunEvent } from "./data.js" */
/** @import { Values } from "./values.js" */
/** @typedef {Extract<RunEvent, { start: number }>} Cast */

/** @param {RunEvent} event @returns {event is Cast} */
export function isCast(event) {
  return "start" in event;
}

export class Messages {
  /** @param {Run} run @param {Values} values */
  constructor(run, values) {
    this.values = values;
    this.casts = run.events.filter(isCast);
    this.indexes = run.events.flatMap((event, index) => (isCast(event) ? [index] : []));
    /** For each cast, the earliest start of it and all later ones. */
    this.earliest = Float64Array.from(this.casts, (cast) => cast.start);
    for (let place = this.casts.length - 2; place >= 0; place--) {
      this.earliest[place] = Math.min(this.earliest[place], this.earliest[place + 1]);
    }
    /** The constructors that are cast, and -1 for any other value. */
    this.heads = [...new Set(this.casts.map((cast) => this.#head(cast)))].sort((one, other) => one - other);
    this.kinds = this.heads.map((head) => run.constructors[head]?.name ?? "message");
    this.hasFailures = this.casts.some((cast) => cast.failed.length);
  }

  /** @param {Cast} cast */
  #head(cast) {
    const [head] = this.values.table[cast.value];
    return typeof head === "number" ? head : -1;
  }

  /** Its place in `kinds`. @param {Cast} cast */
  kindOf(cast) {
    return this.heads.indexOf(this.#head(cast));
  }

  /** The casts that began before `time` and end after the event `index`. @param {number} index @param {number} time */
  underWay(index, time) {
    const casts = [];
    for (let place = lastAtMost(this.indexes, index) + 1; this.earliest[place] < time; place++) {
      if (this.casts[place].start < time) casts.push(this.casts[place]);
    }
    return casts;
  }
}

/** @param {RunEvent} event @returns {number[]} */
export function addressesIn(event) {
  if (event.kind === "start") return [];
  if (isCast(event)) return [event.node, ...event.to, ...event.failed];
  return "both" in event ? [event.node, event.peer] : [event.node];
}

/** @param {Run} run @param {Values} values @param {RunEvent} event */
export function describeEvent({ addresses }, values, event) {
  if (event.kind === "start") return "The run starts";
  const node = addresses[event.node];
  const names = (/** @type {number[]} */ list) => list.map((own) => addresses[own]).join(", ");
  switch (event.kind) {
    case "internal":
      return `${node} takes an internal step`;
    case "deliver":
      return `${node} delivers ${values.text(event.value)}`;
    case "newpkt":
      return `${node} gets a new packet ${values.text(event.value)} for ${addresses[event.peer]}`;
    case "connect":
    case "disconnect": {
      const link = `${node} ${event.both ? "–" : "→"} ${addresses[event.peer]}`;
      return `The link ${link} ${event.kind === "connect" ? "comes up" : "goes down"}`;
    }
    default: {
      const reached = event.to.length ? ` to ${names(event.to)}` : event.failed.length ? "" : " to nobody";
      const missed = event.failed.length ? `, which does not reach ${names(event.failed)}` : "";
      return `${node} ${event.kind}s ${values.text(event.value)}${reached}${missed}`;
    }
  }
}
