// Reads the table of values. Parts of values are written once, so equal parts have equal numbers.

/** @import { Run } from "./data.js" */
/** @typedef {{ head: "atom" | "tuple" | "set" | "list" | number, parts: number[] }} Opened */

const MOST_CACHED_SETS = 2000;

export class Values {
  /** @type {Map<number, number[]>} */
  #edited = new Map();

  /** @param {Pick<Run, "values" | "constructors">} run */
  constructor(run) {
    this.table = run.values;
    this.constructors = run.constructors;
  }

  /** @param {number} id @returns {Opened} */
  open(id) {
    const value = this.table[id];
    if (typeof value === "string") return { head: "atom", parts: [] };
    if (value[0] !== "edit") {
      const [head, ...parts] = value;
      return { head, parts };
    }
    let parts = this.#edited.get(id);
    if (!parts) {
      const [, base, removed, added] = value;
      const gone = new Set(removed);
      parts = this.open(base).parts.filter((_, place) => !gone.has(place));
      for (const [place, part] of added.toSorted((one, other) => one[0] - other[0])) {
        parts.splice(place, 0, part);
      }
      if (this.#edited.size >= MOST_CACHED_SETS) this.#edited.clear();
      this.#edited.set(id, parts);
    }
    return { head: "set", parts };
  }

  /** NaN for anything but a finite number. @param {number} id */
  number(id) {
    const value = this.table[id];
    return typeof value === "string" && /^-?\d/.test(value) ? Number(value) : NaN;
  }

  /** NaN for anything but a set or a list. @param {number} id */
  size(id) {
    const { head, parts } = this.open(id);
    return head === "set" || head === "list" ? parts.length : NaN;
  }

  /** As the language writes it, with `…` for what does not fit in about `room` characters. @param {number} id @returns {string} */
  text(id, room = 400) {
    const value = this.table[id];
    if (typeof value === "string") return value;
    const { head, parts } = this.open(id);
    const name = typeof head === "number" ? this.constructors[head].name : "";
    if (name && !parts.length) return name;
    const [opening, closing] = head === "set" ? "{}" : head === "list" ? "[]" : "()";
    let text = name + opening;
    for (const [place, part] of parts.entries()) {
      if (place) text += ", ";
      if (text.length >= room) return `${text}…${closing}`;
      text += this.text(part, room - text.length);
    }
    return text + closing;
  }
}
