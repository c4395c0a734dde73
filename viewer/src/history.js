// What holds after any event. Each fact has a list of its own changes, so a seek is a few binary
// searches, and cannot depend on where the cursor has been.

import { lastAtMost } from "./numbers.js";

/** @import { Run } from "./data.js" */

/** @template T */
export class Changes {
  /** @type {number[]} */
  events = [];
  /** @type {T[]} */
  values = [];

  /** @param {number} event @param {T} value */
  add(event, value) {
    this.events.push(event);
    this.values.push(value);
  }

  /** @param {number} event @returns {T | undefined} */
  after(event) {
    return this.values[lastAtMost(this.events, event)];
  }
}

/** @template K, T @param {Map<K, T>} map @param {K} key @param {() => T} make */
export function entryOf(map, key, make) {
  if (!map.has(key)) map.set(key, make());
  return /** @type {T} */ (map.get(key));
}

/** @typedef {{ from: number, to: number, isOneWay: boolean }} Link */
/** @typedef {{ sites: Changes<number>, variables: Map<string, Changes<number | null>> }} ProcessHistory */

export class RunHistory {
  /** Whether `to` is in the range of `from`. @type {Map<number, { from: number, to: number, isUp: Changes<boolean> }>} */
  #arcs = new Map();
  /** @type {number[]} */
  #linkEvents = [];
  /** @type {{ version: number, links: Link[] } | undefined} */
  #lastLinks;
  /** By destination, then by node. @type {Map<number, Map<number, Changes<number[]>>>} */
  #hops = new Map();
  /** @type {Map<number, ProcessHistory[]>} */
  #processes = new Map();

  /** @param {Run} run */
  constructor(run) {
    this.run = run;
    /** For each node, the events that change its processes. @type {number[][]} */
    this.eventsOf = run.ranges.map(() => []);
    run.ranges.forEach((range, from) => range.forEach((to) => this.#setArc(0, from, to, true)));
    run.events.forEach((event, index) => {
      if (event.kind === "connect" || event.kind === "disconnect") {
        this.#linkEvents.push(index);
        this.#setArc(index, event.node, event.peer, event.kind === "connect");
        if (event.both) this.#setArc(index, event.peer, event.node, event.kind === "connect");
      }
      for (const [node] of event.changes ?? []) {
        if (this.eventsOf[node].at(-1) !== index) this.eventsOf[node].push(index);
      }
      for (const [node, destination, ...next] of event.hops ?? []) {
        const byNode = entryOf(this.#hops, destination, () => new Map());
        entryOf(byNode, node, () => new Changes()).add(index, next);
      }
    });
  }

  /** @param {number} index @param {number} from @param {number} to @param {boolean} isUp */
  #setArc(index, from, to, isUp) {
    const count = this.run.ranges.length;
    if (from === to || from >= count || to >= count) return;
    entryOf(this.#arcs, from * count + to, () => ({ from, to, isUp: new Changes() })).isUp.add(index, isUp);
  }

  /** Whether `to` is in the range of `from`. @param {number} index @param {number} from @param {number} to */
  reaches(index, from, to) {
    const count = this.run.ranges.length;
    return to < count && Boolean(this.#arcs.get(from * count + to)?.isUp.after(index));
  }

  /** Each arc that there ever is. */
  allArcs() {
    const arcs = [...this.#arcs.values()].filter(({ isUp }) => isUp.values.includes(true));
    return arcs.map(({ from, to, isUp }) => ({ from, to, isLate: !isUp.after(0) }));
  }

  /** @param {number} index */
  links(index) {
    const version = lastAtMost(this.#linkEvents, index);
    if (this.#lastLinks?.version !== version) {
      const links = [];
      for (const { from, to, isUp } of this.#arcs.values()) {
        if (!isUp.after(index)) continue;
        const isOneWay = !this.reaches(index, to, from);
        if (isOneWay || from < to) links.push({ from, to, isOneWay });
      }
      this.#lastLinks = { version, links };
    }
    return this.#lastLinks.links;
  }

  /** @param {number} index @param {number} destination */
  nextHops(index, destination) {
    /** @type {Map<number, number[]>} */
    const hops = new Map();
    for (const [node, changes] of this.#hops.get(destination) ?? []) {
      const next = changes.after(index);
      if (next?.length) hops.set(node, next);
    }
    return hops;
  }

  /** Indexed on first use, since few nodes of a large network are ever looked at. @param {number} node */
  processes(node) {
    return entryOf(this.#processes, node, () => {
      /** @type {ProcessHistory[]} */
      const processes = [];
      for (const index of this.eventsOf[node]) {
        for (const [owner, place, site, variables] of this.run.events[index].changes ?? []) {
          if (owner !== node) continue;
          const process = (processes[place] ??= { sites: new Changes(), variables: new Map() });
          process.sites.add(index, site);
          for (const [name, value] of Object.entries(variables)) {
            entryOf(process.variables, name, () => new Changes()).add(index, value);
          }
        }
      }
      return processes;
    });
  }
}
