// Where the nodes are at any time: on their tracks, or else where the layout puts them.

import { layOut } from "./layout.js";
import { clamp, extent, lastAtMost, median } from "./numbers.js";

/** @import { Point } from "./canvas.js" */
/** @import { Run } from "./data.js" */
/** @import { Arc } from "./layout.js" */

export class Places {
  /** @param {Run} run @param {Arc[]} arcs */
  constructor(run, arcs) {
    const count = run.ranges.length;
    this.tracks = run.tracks.map((track) => (track?.length ? track : null));
    this.times = this.tracks.map((track) => track?.map(([time]) => time) ?? []);
    this.isToScale = this.tracks.every(Boolean);
    this.isMoving = this.tracks.some((own) => own?.some(([, x, y]) => x !== own[0][1] || y !== own[0][2]));

    // On a map, y goes up.
    const visited = this.tracks.flatMap((track) => track?.map(([, x, y]) => [x, -y]) ?? []);
    const [width, height] = [0, 1].map((axis) => {
      const [least, most] = extent(visited.map((point) => point[axis]));
      return most - least;
    });
    const placed = this.tracks.filter(Boolean).length;
    /** The distance between neighbours, if the nodes with positions were spread evenly. */
    const unit = Math.max(Math.sqrt((width * height) / placed), Math.max(width, height) / (placed - 1)) || 1;
    /** @type {(Point | null)[]} */
    const pinned = this.tracks.map((track) => track && [track[0][1] / unit, -track[0][2] / unit]);
    /** @type {Point[]} */
    this.fixed = this.isToScale ? [] : layOut(count, arcs, pinned).map(([x, y]) => [x * unit, y * unit]);

    const all = [...visited, ...this.fixed];
    this.bounds = [0, 1].map((axis) => extent(all.map((point) => point[axis])));
    /** The usual distance from a node to the nearest one. */
    this.spacing = (this.isMoving ? unit / 2 : this.#usualGap()) || unit;
  }

  #usualGap() {
    const points = this.at(0);
    const sample = points.filter((_, node) => node % Math.ceil(points.length / 100) === 0);
    const gaps = sample.map(([x, y]) => extent(points.map(([u, v]) => Math.hypot(u - x, v - y) || NaN))[0]);
    return median(gaps);
  }

  /** @param {number} time @returns {Point[]} */
  at(time) {
    return this.tracks.map((track, node) => {
      if (!track) return this.fixed[node];
      const leg = Math.max(0, lastAtMost(this.times[node], time));
      const [[since, x, y], [until, endX, endY]] = [track[leg], track[leg + 1] ?? track[leg]];
      const share = until > since ? clamp((time - since) / (until - since), 0, 1) : 0;
      return [x + share * (endX - x), -(y + share * (endY - y))];
    });
  }
}
