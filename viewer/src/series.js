// The numbers that can be plotted, and their values over the run.

import { Changes } from "./history.js";
import { cellOf } from "./tables.js";

/** @import { Player } from "./player.js" */
/**
 * @typedef {object} Quantity
 * @property {number} node
 * @property {number} process
 * @property {string} variable
 * @property {"value" | "size" | { key: number, column: string }} part
 */

/** As a property would write it, as far as it can. @param {Player} player @param {Quantity} quantity */
export function quantityName({ run, values, past }, { node, process, variable, part }) {
  const isShared = past.processes(node).filter((own) => own.variables.has(variable)).length > 1;
  const [name, owner] = [`${variable}@${run.addresses[node]}`, isShared ? ` in process ${process + 1}` : ""];
  if (typeof part === "string") return (part === "size" ? `size(${name})` : name) + owner;
  const row = part.key < 0 ? "" : `[${values.text(part.key, 30)}]`;
  return `${name}${row}${part.column && `.${part.column}`}${owner}`;
}

/** NaN where it has no finite value. @param {Player} player @param {Quantity} quantity @returns {Changes<number>} */
export function seriesOf({ values, past }, { node, process, variable, part }) {
  /** @param {number} id */
  const read = (id) => {
    if (typeof part === "string") return part === "size" ? values.size(id) : values.number(id);
    const cell = cellOf(values, id, part.key, part.column);
    return cell === undefined ? NaN : values.number(cell);
  };
  const series = new Changes();
  const changes = past.processes(node)[process].variables.get(variable);
  changes?.values.forEach((id, place) => {
    const value = id === null ? NaN : read(id);
    if (!Object.is(value, series.values.at(-1))) series.add(changes.events[place], value);
  });
  return series;
}

/** The variables of a node that are ever numbers, sets or lists. @param {Player} player @param {number} node */
export function quantitiesOf({ values, past }, node) {
  /** @type {Quantity[]} */
  const quantities = [];
  past.processes(node).forEach(({ variables }, process) => {
    for (const [variable, changes] of variables) {
      const ids = changes.values.filter((id) => id !== null);
      const isNumber = ids.some((id) => !Number.isNaN(values.number(id)));
      if (isNumber || (ids.length && values.size(ids[0]) >= 0)) {
        quantities.push({ node, process, variable, part: isNumber ? "value" : "size" });
      }
    }
  });
  return quantities;
}

/** Two that have a value throughout and do change, to begin with. @param {Player} player */
export function tellingQuantities(player) {
  const telling = quantitiesOf(player, player.node).filter((quantity) => {
    const { events, values } = seriesOf(player, quantity);
    return events[0] === 0 && events.length > 1 && !values.includes(NaN);
  });
  return telling.slice(0, 2);
}
