// The keyboard, and the list of its keys.

import { html, panel } from "./dom.js";

/** @import { Camera } from "./camera.js" */
/** @import { Player } from "./player.js" */

/** @type {Record<string, string>} */
const KEY_NAMES = { " ": "Space", ArrowLeft: "←", ArrowRight: "→" };

/** @param {Player} player @param {Camera} camera @returns {[string, Record<string, () => void>][]} */
function keyBindings(player, camera) {
  const count = player.run.ranges.length;
  const nodeBy = (/** @type {number} */ step) =>
    player.choose({ node: (player.node + step + count) % count });
  const destinationBy = (/** @type {number} */ step) => {
    if (player.run.hasNextHops) player.choose({ destination: (player.destination + step + count) % count });
  };
  return [
    ["Play or pause", { " ": () => player.togglePlaying() }],
    ["Step back, forward", { ArrowLeft: () => player.stepBack(), ArrowRight: () => player.stepForward() }],
    ["To the start, the end", { Home: () => player.toStart(), End: () => player.toEnd() }],
    ["To the violation", { v: () => player.toNextViolation() }],
    ["Slower, faster", { s: () => player.changeSpeed(-1), f: () => player.changeSpeed(1) }],
    ["Internal steps", { i: () => player.choose({ showsInternal: !player.showsInternal }) }],
    ["Next, previous node", { n: () => nodeBy(1), N: () => nodeBy(-1) }],
    ["Next, previous destination", { d: () => destinationBy(1), D: () => destinationBy(-1) }],
    ["Node's previous, next change", { ",": () => player.stepNode(-1), ".": () => player.stepNode(1) }],
    [
      "Zoom out, in, to fit",
      { "-": () => camera.zoomBy(1 / 1.5), "+": () => camera.zoomBy(1.5), 0: () => camera.fit() },
    ],
  ];
}

/** Whether the control with the focus needs this key itself. @param {KeyboardEvent} event */
function isForControl({ target, key }) {
  if (target instanceof HTMLSelectElement) return !["ArrowLeft", "ArrowRight"].includes(key);
  if (target instanceof HTMLInputElement && target.type === "text") return true;
  return key === " " && target instanceof Element && target.matches("button, [type=checkbox]");
}

/** Binds the keys, and gives the panel that lists them. @param {Player} player @param {Camera} camera */
export function keysView(player, camera) {
  const bindings = keyBindings(player, camera);
  const actions = new Map(bindings.flatMap(([, keys]) => Object.entries(keys)));
  addEventListener("keydown", (event) => {
    const action = actions.get(event.key);
    if (!action || event.ctrlKey || event.metaKey || event.altKey || isForControl(event)) return;
    event.preventDefault();
    action();
  });
  // After a click with the mouse, Space should play, and not press that control again.
  addEventListener("click", ({ detail }) => {
    const focused = document.activeElement;
    if (detail && focused instanceof HTMLElement && focused.matches("button, [type=checkbox]"))
      focused.blur();
  });
  const entries = bindings.map(([text, keys]) => {
    // An object lists a digit first, wherever it was written.
    const ordered = Object.keys(keys).sort((one, other) => Number(one === "0") - Number(other === "0"));
    const names = ordered.map((key) => html("kbd", {}, KEY_NAMES[key] ?? key));
    return html("div", {}, html("dt", {}, names), html("dd", {}, text));
  });
  const mouse = "In the network, click a node to choose it, drag to pan, and use Ctrl and the wheel to zoom.";
  return panel("Keys", "keys", [], html("dl", {}, entries), html("p", { class: "note" }, mouse));
}
