// Finds the loops among next hops. A node may have several next hops.

/** @import { RunHistory } from "./history.js" */
/** @typedef {Map<number, number[]>} Hops */

/** The nodes of a shortest way from `start` to `goal`, with both, or null. @param {Hops} hops @param {number} start @param {number} goal */
function wayAlong(hops, start, goal) {
  const cameFrom = new Map([[start, start]]);
  for (const node of cameFrom.keys()) {
    if (node === goal) {
      const way = [goal];
      while (way[0] !== start) way.unshift(/** @type {number} */ (cameFrom.get(way[0])));
      return way;
    }
    for (const next of hops.get(node) ?? []) if (!cameFrom.has(next)) cameFrom.set(next, node);
  }
  return null;
}

/** The hops that lie on some loop. @param {Hops} hops @returns {Hops} */
export function loopingHops(hops) {
  // Peeling off the nodes that nothing leads to leaves nothing, in the usual case of no loop.
  /** @type {Map<number, number>} */
  const incoming = new Map();
  for (const next of [...hops.values()].flat()) incoming.set(next, (incoming.get(next) ?? 0) + 1);
  const peeled = new Set([...hops.keys()].filter((node) => !incoming.has(node)));
  for (const node of peeled) {
    for (const next of hops.get(node) ?? []) {
      incoming.set(next, (incoming.get(next) ?? 0) - 1);
      if (!incoming.get(next)) peeled.add(next);
    }
  }
  const looping = new Map();
  for (const [node, all] of hops) {
    const returning = peeled.has(node) ? [] : all.filter((next) => wayAlong(hops, next, node));
    if (returning.length) looping.set(node, returning);
  }
  return looping;
}

/** Loops that together pass each node of `looping`. Each ends with its first node. @param {Hops} looping */
export function loopsIn(looping) {
  /** @type {number[][]} */
  const loops = [];
  for (const [node, [next]] of [...looping].sort(([one], [other]) => one - other)) {
    if (loops.some((loop) => loop.includes(node))) continue;
    loops.push([node, ...(wayAlong(looping, next, node) ?? [])]);
  }
  return loops;
}

/** A destination with a loop after an event, `preferred` if it has one. @param {RunHistory} past @param {number} index */
export function findLoop(past, index, preferred = 0) {
  for (const destination of [preferred, ...past.run.ranges.keys()]) {
    const looping = loopingHops(past.nextHops(index, destination));
    if (looping.size) return { destination, node: loopsIn(looping)[0][0] };
  }
  return null;
}
