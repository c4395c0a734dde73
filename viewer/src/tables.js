// Sees a value as rows and columns.

/** @import { Values } from "./values.js" */
/** @typedef {{ key: number, cells: number[] }} TableRow The key is that of a map, or else the whole element. */
/** @typedef {{ isMap: boolean, columns: string[], rows: TableRow[] }} ValueTable A map's keys are not among the cells. */

/** The key of the one row of a record. */
const ONLY_ROW = -1;

/**
 * Spreads tuples of one length, or records of one constructor with named fields, over columns.
 * @param {Values} values @param {number[]} ids
 */
function spread(values, ids) {
  const opened = ids.map((id) => values.open(id));
  const { head, parts } = opened[0];
  const fields = typeof head === "number" ? values.constructors[head].fields : [];
  const areAlike = opened.every((own) => own.head === head && own.parts.length === parts.length);
  if (!areAlike || !(head === "tuple" || fields.some(Boolean))) {
    return { columns: [""], cells: ids.map((id) => [id]) };
  }
  const columns = parts.map((_, place) => fields[place] ?? `#${place + 1}`);
  return { columns, cells: opened.map((own) => own.parts) };
}

/** Null for a value that reads better on one line. @param {Values} values @param {number} id @returns {ValueTable | null} */
export function tableOf(values, id) {
  const { head, parts } = values.open(id);
  if (typeof head === "number" && values.constructors[head].fields.some(Boolean)) {
    const { columns, cells } = spread(values, [id]);
    return { isMap: false, columns, rows: [{ key: ONLY_ROW, cells: cells[0] }] };
  }
  if (head !== "set" && head !== "list") return null;
  const elements = parts.map((part) => values.open(part));
  if (elements.every((element) => !element.parts.length)) return null;
  const arePairs = head === "set" && elements.every((own) => own.head === "tuple" && own.parts.length === 2);
  const isMap = arePairs && new Set(elements.map((pair) => pair.parts[0])).size === parts.length;
  const { columns, cells } = spread(values, isMap ? elements.map((pair) => pair.parts[1]) : parts);
  const rows = cells.map((own, row) => ({ key: isMap ? elements[row].parts[0] : parts[row], cells: own }));
  return { isMap, columns, rows };
}

/** Whether a row can be followed from one value to the next. @param {ValueTable} table @param {TableRow} row */
export function hasIdentity(table, row) {
  return table.isMap || row.key === ONLY_ROW;
}

/** One cell of `tableOf`, without the cost of the others. @param {Values} values @param {number} id @param {number} key @param {string} column */
export function cellOf(values, id, key, column) {
  let row = id;
  if (key !== ONLY_ROW) {
    const pairs = values.open(id).parts.filter((part) => values.table[part][1] === key);
    if (pairs.length !== 1) return undefined;
    row = values.open(pairs[0]).parts[1];
  }
  if (!column || row === undefined) return row;
  const { columns, cells } = spread(values, [row]);
  return cells[0].at(columns.includes(column) ? columns.indexOf(column) : Infinity);
}

/**
 * Sets each row beside its earlier self. A row with no `old` is new; `gone` are those that have left.
 * @param {ValueTable} table @param {ValueTable | null} earlier
 */
export function compareTables(table, earlier) {
  /** A list can have an element several times. @type {Map<number, TableRow[]>} */
  const unmatched = new Map();
  for (const row of earlier?.rows ?? []) {
    if (!unmatched.get(row.key)?.push(row)) unmatched.set(row.key, [row]);
  }
  const rows = table.rows.map((row) => ({ row, old: unmatched.get(row.key)?.pop() }));
  return { rows, gone: [...unmatched.values()].flat() };
}
