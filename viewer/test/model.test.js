// What the canvases are drawn from, without a browser.

import assert from "node:assert/strict";
import { test } from "node:test";
import { layOut } from "../src/layout.js";
import { loopingHops, loopsIn } from "../src/loops.js";
import { Messages } from "../src/messages.js";
import { Places } from "../src/places.js";
import { ROW_HEIGHT, SequenceRows } from "../src/sequence_rows.js";
import { Timeline } from "../src/timeline.js";
import { Values } from "../src/values.js";
import { dataOf, view } from "./pages.js";

const upTo = (length) => Array.from({ length }, (_, place) => place);
const distance = ([x, y], [u, v]) => Math.hypot(x - u, y - v);

test("a line is level, a ring is round, and a grid is square", () => {
  const line = layOut(
    9,
    upTo(8).map((from) => ({ from, to: from + 1 })),
  );
  assert(line.every((point, node) => distance(point, [line[0][0] + node, line[0][1]]) < 0.02));

  const ring = layOut(
    20,
    upTo(20).map((from) => ({ from, to: (from + 1) % 20 })),
  );
  const diameters = upTo(10).map((node) => distance(ring[node], ring[node + 10]));
  assert(Math.max(...diameters) < 1.02 * Math.min(...diameters));

  const across = upTo(256).flatMap((from) => (from % 16 < 15 ? [{ from, to: from + 1 }] : []));
  const grid = layOut(256, [...across, ...upTo(240).map((from) => ({ from, to: from + 16 }))]);
  const [[x, y], side] = [grid[0], distance(grid[0], grid[15]) / 15];
  assert(
    grid.every((point, node) => distance(point, [x + side * (node % 16), y + side * (node >> 4)]) < side / 4),
  );
});

test("no two nodes share a spot, in a star or without links", () => {
  for (const arcs of [upTo(7).map((from) => ({ from, to: 7 })), []]) {
    const points = layOut(8, arcs);
    assert(points.every((one, node) => points.slice(0, node).every((other) => distance(one, other) > 0.4)));
  }
});

test("a node moves straight along its track, with y upwards", () => {
  const track = [
    [0, 0, 0],
    [10, 100, 50],
    [20, 100, 50],
  ];
  const places = new Places({ ranges: [[]], tracks: [track] }, []);
  assert.deepEqual(
    [4, 15, 99].map((time) => places.at(time)[0]),
    [
      [40, -20],
      [100, -50],
      [100, -50],
    ],
  );
});

test("only hops on a loop are marked, not those into it or between two", () => {
  const hops = new Map([
    [0, [1]],
    [1, [2]],
    [2, [1, 3]],
    [3, [4]],
    [4, [4]],
  ]);
  assert.deepEqual(
    [...loopingHops(hops)],
    [
      [1, [2]],
      [2, [1]],
      [4, [4]],
    ],
  );
  assert.deepEqual(loopsIn(loopingHops(hops)), [
    [1, 2, 1],
    [4, 4],
  ]);
});

test("an edit removes by old places and adds by new ones", () => {
  const table = [
    "1",
    "2",
    "3",
    "4",
    ["set", 1, 2],
    [
      "edit",
      4,
      [0],
      [
        [2, 3],
        [0, 0],
      ],
    ],
  ];
  assert.equal(new Values({ values: table, constructors: [] }).text(5), "{1, 3, 4}");
});

test("the axes keep the order of the run, and fold its idle time", () => {
  const run = dataOf(view("examples/loop_3_11.awn"));
  const messages = new Messages(run, new Values(run));
  const timeline = new Timeline(run, messages);
  assert(timeline.length < 150);
  assert(timeline.beats.every((beat, index) => timeline.atBeat(beat).index === index));
  const { index, time } = timeline.atBeat(timeline.atTime(5001).beat + 0.5);
  assert.deepEqual(
    messages.underWay(index, time).map((cast) => run.addresses[cast.node]),
    ["b1"],
  );

  const rows = new SequenceRows({ run, timeline, stops: timeline.visible, showsInternal: false }, null);
  assert.deepEqual(
    [...rows.folds].slice(0, 4).map((row) => rows.times[row]),
    [100, 200, 5000, 10000],
  );
  assert(rows.height < 2 * timeline.visible.length * ROW_HEIGHT);
  assert(timeline.visible.every((event) => rows.events[rows.rowAt(timeline.atEvent(event))] === event));
});
