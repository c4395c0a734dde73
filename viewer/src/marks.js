// A colour and a shape for each kind of message or case, so that colour alone carries no meaning.

import { tracePoints } from "./canvas.js";
import { svg } from "./dom.js";
import { HUES } from "./theme.js";

/** @import { Pen, Point } from "./canvas.js" */
/** @import { Palette } from "./theme.js" */

/** Corners, turn and size of a disc, a diamond, a square and two triangles. */
const SHAPES = [
  [20, 0, 1],
  [4, 0, 1.25],
  [4, 0.5, 1.25],
  [3, 0, 1.35],
  [3, 0.5, 1.35],
];

/** @param {number} kind @param {Point} centre @param {number} size @returns {Point[]} */
export function markCorners(kind, [x, y], size) {
  const [length, turn, scale] = SHAPES[kind % SHAPES.length];
  return Array.from({ length }, (_, corner) => {
    const angle = (2 * Math.PI * (corner + turn)) / length;
    return [x + size * scale * Math.sin(angle), y - size * scale * Math.cos(angle)];
  });
}

/** @param {Pen} pen @param {Palette} palette @param {number} kind @param {Point} centre @param {number} size */
export function drawMark(pen, palette, kind, centre, size) {
  pen.beginPath();
  tracePoints(pen, markCorners(kind, centre, size));
  pen.fillStyle = palette.hues[kind % HUES];
  pen.fill();
}

/** @param {number} kind */
export function hueOf(kind) {
  return `var(--hue-${kind % HUES})`;
}

/** @param {number} kind @param {Point} centre @param {number} size */
export function svgMark(kind, centre, size) {
  return svg("polygon", { points: markCorners(kind, centre, size).join(" "), fill: hueOf(kind) });
}

/** @param {number} kind */
export function legendMark(kind) {
  return svg("svg", { width: 14, height: 14, "aria-hidden": "true" }, svgMark(kind, [7, 7], 5));
}
