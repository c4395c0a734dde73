// A canvas that is sharp at any size, and the marks that several views draw.

import { html } from "./dom.js";

/** @typedef {[x: number, y: number]} Point */
/** @typedef {CanvasRenderingContext2D} Pen */

export class Surface {
  width = 0;
  height = 0;

  /** @param {string} label @param {() => void} onResize */
  constructor(label, onResize) {
    this.canvas = html("canvas", { role: "img", "aria-label": label });
    this.pen = /** @type {Pen} */ (this.canvas.getContext("2d"));
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [contentRect.width, contentRect.height];
      onResize();
    }).observe(this.canvas);
  }

  /** Gives a pen that measures in CSS pixels. */
  cleared() {
    const { canvas, pen } = this;
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width + 1, this.height + 1);
    pen.lineJoin = pen.lineCap = "round";
    pen.textBaseline = "middle";
    return pen;
  }
}

/** Adds to the current path. @param {Pen} pen @param {Point[]} points */
export function tracePoints(pen, points) {
  points.forEach(([x, y], place) => (place ? pen.lineTo(x, y) : pen.moveTo(x, y)));
}

/** @param {Pen} pen @param {Point[]} points @param {string} colour @param {number[]} dashes */
export function drawLine(pen, points, colour, width = 1, dashes = []) {
  pen.beginPath();
  tracePoints(pen, points);
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

/** The corners of a head at `tip`. @param {Point} from @param {Point} tip @param {number} size @returns {Point[]} */
export function arrowHead([fromX, fromY], [x, y], size) {
  const angle = Math.atan2(y - fromY, x - fromX);
  /** @type {(turn: number) => Point} */
  const barb = (turn) => [x - size * Math.cos(angle + turn), y - size * Math.sin(angle + turn)];
  return [barb(0.45), [x, y], barb(-0.45)];
}

/** @param {Pen} pen @param {Point[]} points @param {string} colour @param {number} width @param {number[]} dashes */
export function drawArrow(pen, points, colour, width, headSize = 4 + 2.4 * width, dashes = []) {
  const [before, tip] = points.slice(-2);
  const head = arrowHead(before, tip, headSize);
  // The shaft ends inside the head, which would otherwise be blunt.
  /** @type {Point} */
  const neck = [(head[0][0] + head[2][0]) / 2, (head[0][1] + head[2][1]) / 2];
  const shaft = points.filter(([x, y]) => Math.hypot(x - tip[0], y - tip[1]) > headSize);
  drawLine(pen, [...shaft, neck], colour, width, dashes);
  pen.beginPath();
  tracePoints(pen, head);
  pen.fillStyle = colour;
  pen.fill();
}

/** @param {Pen} pen @param {Point} centre @param {number} size @param {string} colour */
export function drawCross(pen, [x, y], size, colour) {
  for (const slant of [size, -size]) {
    drawSegment(pen, [x - size, y - slant], [x + size, y + slant], colour, Math.max(1.5, size / 2.2));
  }
}

/** @param {Pen} pen @param {Point} from @param {Point} to @param {string} colour @param {number[]} dashes */
export function drawSegment(pen, from, to, colour, width = 1, dashes = []) {
  drawLine(pen, [from, to], colour, width, dashes);
}

/** @param {Pen} pen @param {Point} centre @param {number} radius @param {string | null} fill @param {string | null} outline */
export function drawDisc(pen, [x, y], radius, fill, outline = null, width = 1) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (fill) {
    pen.fillStyle = fill;
    pen.fill();
  }
  if (outline) {
    [pen.strokeStyle, pen.lineWidth] = [outline, width];
    pen.stroke();
  }
}

/**
 * @param {Pen} pen @param {string} text @param {Point} place @param {string} colour @param {CanvasTextAlign} align
 * @param {string} [halo] A colour that keeps lines away from the letters.
 */
export function drawText(pen, text, [x, y], colour, align = "center", halo) {
  pen.textAlign = align;
  if (halo) {
    [pen.strokeStyle, pen.lineWidth] = [halo, 4];
    pen.strokeText(text, x, y);
  }
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

/** @param {string} text @param {number} length */
export function shortened(text, length) {
  return text.length > length ? `${text.slice(0, Math.max(1, length - 1))}…` : text;
}
