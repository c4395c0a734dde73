// Light and dark. The colours are in style.css; canvases read them from there.

import { button } from "./dom.js";

/** How many colours tell kinds of messages, or cases, apart. Red is kept for what goes wrong. */
export const HUES = 6;

/** @typedef {ReturnType<typeof readPalette>} Palette */

export function readPalette() {
  const style = getComputedStyle(document.documentElement);
  const read = (/** @type {string} */ name) => style.getPropertyValue(`--${name}`).trim();
  return {
    paper: read("paper"),
    band: read("band"),
    rule: read("rule"),
    link: read("link"),
    muted: read("muted"),
    ink: read("ink"),
    accent: read("accent"),
    tint: read("tint"),
    bad: read("bad"),
    badTint: read("bad-tint"),
    hues: Array.from({ length: HUES }, (_, hue) => read(`hue-${hue}`)),
    sans: read("sans"),
    mono: read("mono"),
  };
}

/** Follows the system until it is pressed. Each change is announced by a `themechange` on the window. */
export function themeToggle() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const root = document.documentElement;
  const toggle = button("", () => apply(root.dataset.theme !== "dark"), { class: "theme" });
  /** @param {boolean} isDark */
  function apply(isDark) {
    root.dataset.theme = isDark ? "dark" : "light";
    toggle.textContent = isDark ? "Light theme" : "Dark theme";
    dispatchEvent(new Event("themechange"));
  }
  system.addEventListener("change", () => apply(system.matches));
  apply(system.matches);
  return toggle;
}
