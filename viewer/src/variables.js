// Shows the variables of a process, with what has changed marked.

import { button, html } from "./dom.js";
import { counted } from "./numbers.js";
import { compareTables, hasIdentity, tableOf } from "./tables.js";

/** @import { Quantity } from "./series.js" */
/** @import { TableRow, ValueTable } from "./tables.js" */
/** @import { Values } from "./values.js" */
/**
 * @typedef {object} Variable
 * @property {string} name
 * @property {number | null} now
 * @property {number | null} before
 * @property {(part: Quantity["part"]) => void} plot
 */

/** Beyond these, a table shows only the rows that have changed, until all are asked for. */
const FIRST_ROWS = 60;
const LONGEST_TEXT = 2000;

/** @param {string} text @param {string} what @param {() => void} action */
function plotButton(text, what, action) {
  return button(text, action, { class: "plottable", title: `Plot ${what}` });
}

/** @param {Values} values @param {Variable} variable @param {ValueTable} table @param {ValueTable | null} earlier */
function tableBlock(values, { name, now, plot }, table, earlier) {
  const { rows, gone } = compareTables(table, earlier);
  const heads = [...(table.isMap ? [""] : []), ...table.columns];

  /** @param {TableRow} row @param {TableRow | undefined} old @param {boolean} isGone */
  function line(row, old, isGone) {
    const { isMap, columns } = isGone && earlier ? earlier : table;
    const cells = row.cells.map((id, place) => {
      const [text, column] = [values.text(id, LONGEST_TEXT), columns[place]];
      if (isGone) return html("td", {}, html("del", {}, text));
      const canPlot = hasIdentity(table, row) && !Number.isNaN(values.number(id));
      const content = canPlot ? plotButton(text, column || name, () => plot({ key: row.key, column })) : text;
      const was = old?.cells[place];
      if (was === id) return html("td", {}, content);
      return html(
        "td",
        { title: was === undefined ? "new" : `was ${values.text(was)}` },
        html("mark", {}, content),
      );
    });
    const key = isMap && html(isGone ? "del" : old ? "span" : "mark", {}, values.text(row.key));
    return html("tr", {}, key && html("th", { scope: "row" }, key), cells);
  }

  const body = html("tbody");
  /** @param {typeof rows} shown */
  function fill(shown) {
    body.replaceChildren();
    for (const { row, old } of shown) body.append(line(row, old, false));
    for (const row of gone) body.append(line(row, undefined, true));
  }
  const few = rows.filter(
    ({ row, old }, place) => place < FIRST_ROWS || String(row.cells) !== String(old?.cells),
  );
  fill(few);
  const more = button(`Show ${counted(rows.length - few.length, "more row")}`, () => {
    fill(rows);
    more.remove();
  });
  const size = now === null ? 0 : values.size(now);
  const columns = heads.map((head) => html("th", { scope: "col" }, head));
  const head = table.columns.some(Boolean) && html("thead", {}, html("tr", {}, columns));
  const sizeButton =
    size >= 0 && plotButton(counted(size, "entry", "entries"), `the size of ${name}`, () => plot("size"));
  return html(
    "div",
    { class: "variable", "data-name": name },
    html("h4", {}, html("code", {}, name), sizeButton),
    html("div", { class: "scrolls" }, html("table", { "aria-label": name }, head, body)),
    few.length < rows.length && more,
  );
}

/** @param {Values} values @param {Variable} variable */
function inlineVariable(values, { name, now, before, plot }) {
  const [text, was] = [now, before].map((id) => (id === null ? "" : values.text(id, LONGEST_TEXT)));
  const part =
    now === null ? null : values.size(now) >= 0 ? "size" : Number.isNaN(values.number(now)) ? null : "value";
  const content = part
    ? plotButton(text, part === "size" ? `the size of ${name}` : name, () => plot(part))
    : text;
  // A set can come back to a value under a new number, so the texts decide.
  const shown = text === was ? [content] : [was && html("del", {}, was), text && html("mark", {}, content)];
  return html("li", { "data-name": name }, html("span", { class: "name" }, name), shown);
}

/** Tables come first, since short-lived variables would make them jump about. @param {Values} values @param {Variable[]} variables */
export function variableBlocks(values, variables) {
  const [blocks, items] = /** @type {HTMLElement[][]} */ ([[], []]);
  for (const variable of variables) {
    const { now, before } = variable;
    const [table, earlier] = [now, before].map((id) => (id === null ? null : tableOf(values, id)));
    const isEmptied = earlier && now !== null && values.size(now) === 0;
    if (table) blocks.push(tableBlock(values, variable, table, earlier));
    else if (isEmptied) blocks.push(tableBlock(values, variable, { ...earlier, rows: [] }, earlier));
    else if (now !== null || before !== null) items.push(inlineVariable(values, variable));
  }
  return items.length ? [...blocks, html("ul", { class: "scalars" }, items)] : blocks;
}
