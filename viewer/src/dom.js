// Makes elements. A string among the children always becomes a text node.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {(Child | Child[])[]} children
 */
function furnished(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === false || value === undefined) continue;
    element.setAttribute(name, value === true ? "" : String(value));
  }
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {(Child | Child[])[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return furnished(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {(Child | Child[])[]} children */
export function svg(tag, attributes = {}, ...children) {
  return furnished(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {Child | Child[]} content @param {() => void} action @param {Attributes} attributes */
export function button(content, action, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, content);
  element.addEventListener("click", action);
  return element;
}

const ICONS = {
  play: "M5 3v10l8-5z",
  pause: "M4.5 3.5h2v9h-2zM9.5 3.5h2v9h-2z",
  back: "M10 3.5 5.5 8 10 12.5 5.5 8z",
  forward: "M6 3.5 10.5 8 6 12.5 10.5 8z",
  start: "M4 3.5v9M12 4v8L7 8z",
  end: "M12 3.5v9M4 4v8l5-4z",
  plus: "M3.5 8h9M8 3.5v9",
  minus: "M3.5 8h9",
  fit: "M3 6V3v0h3H3zM13 6V3h-3 3zM3 10v3h3-3zM13 10v3h-3 3z",
  widen: "M2 8h12M5 5 2 8l3 3-3-3zM11 5l3 3-3 3 3-3z",
  close: "M4 4l8 8M12 4l-8 8",
};

/** @param {keyof typeof ICONS} name */
export function icon(name) {
  return svg("svg", { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" }, [
    svg("path", { d: ICONS[name] }),
  ]);
}

/** @param {keyof typeof ICONS} name @param {string} label @param {() => void} action */
export function iconButton(name, label, action) {
  return button(icon(name), action, { class: "square", "aria-label": label, title: label });
}

/** @param {string} label @param {[value: string | number, text: string][]} options @param {(value: string) => void} action */
export function menu(label, options, action) {
  const items = options.map(([value, text]) => html("option", { value }, text));
  const element = html("select", { "aria-label": label }, items);
  element.addEventListener("change", () => action(element.value));
  return element;
}

/** @param {string} text @param {(checked: boolean) => void} action */
export function checkbox(text, action) {
  const input = html("input", { type: "checkbox" });
  input.addEventListener("change", () => action(input.checked));
  return { input, label: html("label", {}, input, text) };
}

/** @param {string} title @param {string} name Its class. @param {Child[]} tools @param {(Child | Child[])[]} content */
export function panel(title, name, tools, ...content) {
  const head = html("header", {}, html("h2", {}, title), tools);
  return html("section", { class: `panel ${name}`, "aria-label": title }, head, ...content);
}

/** @param {Child[]} heads @param {Child[][]} rows The first cell of each is its heading. */
export function dataTable(heads, rows) {
  const columns = heads.map((head) => html("th", { scope: "col" }, head));
  const lines = rows.map(([first, ...cells]) => {
    const rest = cells.map((cell) => html("td", {}, cell));
    return html("tr", {}, html("th", { scope: "row" }, first), rest);
  });
  const table = html("table", {}, html("thead", {}, html("tr", {}, columns)), html("tbody", {}, lines));
  return html("div", { class: "scrolls" }, table);
}

/** Spares the browser a layout when nothing changes. @param {Node} node @param {string} text */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}
