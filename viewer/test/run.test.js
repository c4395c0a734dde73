import assert from "node:assert/strict";
import { test } from "node:test";
import {
  click,
  dataOf,
  drawn,
  fitsItsWindow,
  open,
  press,
  rows,
  saved,
  texts,
  view,
  withData,
} from "./pages.js";

const loop = view("examples/loop_3_11.awn");
const line = view("examples/line.awn");

const field = (page, name) => page.getByRole("textbox", { name });
const time = (page) => field(page, "Time").inputValue();
const caption = (page) => page.locator(".caption").textContent();
const network = (page) => page.locator(".network canvas").getAttribute("aria-label");
const picture = (page) => page.locator(".network canvas").evaluate((canvas) => canvas.toDataURL());
const chosen = (page, label) => page.getByLabel(label, { exact: true }).locator(":checked").textContent();

async function goTo(page, name, value) {
  await field(page, name).fill(String(value));
  await press(page, "Enter");
}

/** How many pixels of the network have a colour of the style sheet. */
function pixelsOf(page, colour) {
  return page.locator(".network canvas").evaluate((canvas, name) => {
    const wanted = parseInt(getComputedStyle(canvas).getPropertyValue(name).slice(1), 16);
    // Reading the canvas itself twice makes Chromium warn.
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let at = 0; at < data.length; at += 4)
      count += ((data[at] << 16) | (data[at + 1] << 8) | data[at + 2]) === wanted;
    return count;
  }, colour);
}

test("the loop of loop_3_11 is drawn and explained, with the change that closes it", async (t) => {
  const page = await open(t, loop);
  assert.equal(await chosen(page, "Destination"), "a");
  assert.equal(await pixelsOf(page, "--bad"), 0);
  await click(page, "loop_free is violated at time 61002 →");
  assert.equal(await time(page), "61002");
  assert.deepEqual(await texts(page, ".loop"), ["Loop towards a: b2 → c → b2"]);
  assert.match(await network(page), /Next hops: b1 → a, b2 → c, c → b2\./);
  assert((await pixelsOf(page, "--bad")) > 300);
  assert.match(await page.locator(".violation").textContent(), /cycle: b2 -> c -> b2/);
  assert.equal(await chosen(page, "Chosen node"), "b2");
  assert.deepEqual((await rows(page, "[data-name=rt]")).slice(0, 2), [
    ["", "dsn", "dsk", "flag", "hops", "nhip", "pre", "ltime"],
    ["a", "3", "kno", "val", "3", "c", "{}", "70004"],
  ]);
  assert((await texts(page, "[data-name=rt] mark")).includes("70004"));
  assert.match((await texts(page, ".processes h3"))[0], /^RREPaodv\.awn:\d+/);
  assert.match((await texts(page, ".source .here"))[0], /\[oip = ip\]/);
  await press(page, "ArrowLeft");
  assert.deepEqual(await texts(page, ".loop, .violation"), [""]);
  await press(page, "v", "n");
  assert.deepEqual((await rows(page, "[data-name=rt]"))[1], [
    "a",
    "3",
    "kno",
    "val",
    "2",
    "b2",
    "{b2}",
    "70003",
  ]);
  assert.deepEqual(await texts(page, ".processes mark"), []);
});

test("keys and buttons step through the run of the README", async (t) => {
  const page = await open(t, line);
  assert.deepEqual((await texts(page, ".legend li")).slice(0, 3), ["pkt", "rreq", "rrep"]);
  await press(page, "ArrowRight");
  assert.equal(await caption(page), "a gets a new packet 1 for c");
  await click(page, "Step forward");
  assert.equal(await caption(page), "a broadcasts rreq(0, 1, c, 0, unk, a, 2, a) to b");
  assert.deepEqual(await texts(page, "[data-name=sn] :is(del, mark)"), ["1", "2"]);
  assert((await pixelsOf(page, "--hue-1")) > 100);
  await press(page, "ArrowRight", "ArrowRight");
  assert.deepEqual(
    [await time(page), await caption(page)],
    ["3", "c unicasts rrep(0, c, 1, a, 20000, c) to b"],
  );
  await press(page, "Home", "i", "ArrowRight", "ArrowRight");
  assert.match(await caption(page), /internal step/);
  assert.equal(await field(page, "Event").inputValue(), "2");
  await press(page, "i", "Home", "N", ".");
  assert.equal(await chosen(page, "Chosen node"), "c");
  await goTo(page, "Time", 6);
  assert.match(await caption(page), /^c delivers 1/);
  assert.equal(await network(page), "Links: a – b, b – c. Next hops: a → b, b → c.");
});

test("the mouse chooses a node, zooms, pans, scrubs, and picks a row of the chart", async (t) => {
  const page = await open(t, line);
  const canvas = page.locator(".network canvas");
  await canvas.click();
  await drawn(page);
  assert.equal(await chosen(page, "Chosen node"), "b");
  const fitted = await picture(page);
  await click(page, "Zoom in");
  const zoomed = await picture(page);
  await canvas.dragTo(canvas, { targetPosition: { x: 40, y: 40 } });
  await drawn(page);
  assert.equal(new Set([fitted, zoomed, await picture(page)]).size, 3);
  await press(page, "0");
  assert.equal(await picture(page), fitted);
  await page.locator(".sequence canvas").click({ position: { x: 150, y: 128 } });
  await drawn(page);
  assert.equal(await caption(page), "b broadcasts rreq(1, 1, c, 0, unk, a, 2, b) to a, c");
  const { width } = await page.getByRole("slider").boundingBox();
  await page.getByRole("slider").click({ position: { x: width - 2, y: 20 } });
  await drawn(page);
  assert.equal(await time(page), "6");
});

test("links come and go, and seeking backwards gives what going forwards gave", async (t) => {
  const page = await open(t, loop);
  const state = async () => [
    await network(page),
    await picture(page),
    await page.locator(".node").innerHTML(),
  ];
  const forwards = new Map();
  for (const moment of [3, 150, 200, 60002]) {
    await goTo(page, "Time", moment);
    forwards.set(moment, await state());
  }
  assert.match(forwards.get(150)[0], /^Links: a – b2, b1 – c, b2 – c, c – d\./);
  assert.match(forwards.get(200)[0], /^Links: a – b1, b1 – c, b2 – c, c – d\./);
  await press(page, "End");
  for (const [moment, expected] of [...forwards].reverse()) {
    await goTo(page, "Time", moment);
    assert.deepEqual(await state(), expected);
  }
});

test("playing skips idle time, and stops at the violation", async (t) => {
  const page = await open(t, loop);
  await press(page, "Space");
  await click(page, "Pause");
  await press(page, "f", "f", "f", "f", "f", "Space");
  await page.locator(".violation").waitFor();
  assert.equal(await time(page), "61002");
  assert(await page.getByRole("button", { name: "Play" }).isVisible());
});

test("an untimed run plays to its end", async (t) => {
  const page = await open(t, view("examples/lost_reply.awn"));
  assert.equal(await field(page, "Time").count(), 0);
  await page.getByLabel("Speed").selectOption("16");
  await click(page, "Play");
  await page.getByRole("button", { name: "Play" }).waitFor();
  assert.equal(await field(page, "Event").inputValue(), "168");
  assert.match(await page.locator(".summary").textContent(), /2 deliveries, 8 casts/);
});

test("cells and sizes are plotted, and read at the cursor", async (t) => {
  const page = await open(t, loop);
  await press(page, "v", "n");
  await page.locator("[data-name=rt] tbody tr").first().getByTitle("Plot ltime").click();
  await page.getByLabel("Add a plot").selectOption({ label: "size(rt@c)" });
  await drawn(page);
  assert.deepEqual((await texts(page, ".plots :is(code, output)")).slice(0, 4), [
    "size(rt@c)",
    "3",
    "rt@c[a].ltime",
    "70003",
  ]);
  await click(page, "Remove size(rt@c)");
  await page
    .locator(".plots canvas")
    .first()
    .click({ position: { x: 5, y: 30 } });
  await drawn(page);
  assert.deepEqual([await time(page), (await texts(page, ".plots output"))[0]], ["0", "no finite value"]);
});

test("one-way links, failed unicasts, and a violation that time brings about", async (t) => {
  const model = `include aodv.awn
NETWORK broken:
  nodes a, b : AODV(self, 1, {}, {}, {}) << QMSG([])
  links a - b
  directed
  at 0 a:newpkt(1, b)
  at 10 disconnect(a, b)
  at 12 a:newpkt(2, b)
  invariant early := time < 12
`;
  const page = await open(t, view(saved("broken.awn", model), "--keep-going", "--until", "20"));
  await goTo(page, "Time", 13);
  assert.match(await caption(page), /^a unicasts pkt\(2, b, a\), which does not reach b/);
  assert.match(await network(page), /^Links: b → a\./);
  assert((await pixelsOf(page, "--bad")) > 20);
  await goTo(page, "Time", 10);
  await press(page, "ArrowRight");
  assert.deepEqual(
    [await time(page), await texts(page, ".violation h2")],
    ["12", ["early is violated at time 12"]],
  );
  await press(page, "ArrowRight");
  assert.equal(await caption(page), "a gets a new packet 2 for b");
});

test("the theme follows the system until it is toggled, and a phone needs no sideways scrolling", async (t) => {
  const page = await open(t, loop, { colorScheme: "dark", viewport: { width: 360, height: 740 } });
  const ground = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  await press(page, "v");
  const dark = await ground();
  assert((await pixelsOf(page, "--bad")) > 100);
  await click(page, "Light theme");
  assert.deepEqual([dark, await ground()], ["rgb(16, 19, 23)", "rgb(244, 245, 247)"]);
  assert((await pixelsOf(page, "--bad")) > 100);
  assert(await fitsItsWindow(page));
});

test("markup in a comment and in a file name stays text", async (t) => {
  const [comment, name] = ["</script><img src=x onerror=alert(1)><!--", "<img src=x onerror=alert(2)>.awn"];
  const model = `proc P() := receive(msg). P() -- ${comment}\nNETWORK one:\n  node a : P()\n`;
  const page = await open(t, view(saved(name, model)));
  assert.equal(await page.locator("h1").textContent(), name);
  assert((await page.locator(".source").textContent()).includes(comment));
  await press(page, "Space", "ArrowRight", "End", "v", ",", "d");
  assert.equal(await page.locator("img").count(), 0);
});

test("a run of 256 nodes and 100,000 casts can be sought in", async (t) => {
  const data = dataOf(line);
  const nodes = Array.from({ length: 256 }, (_, node) => node);
  const { value } = data.events.find((event) => event.kind === "unicast");
  const casts = Array.from({ length: 100_000 }, (_, start) => {
    const [node, next] = [start % 256, (start + 1) % 256];
    return {
      kind: "unicast",
      time: start + 1,
      start,
      node,
      value,
      to: [next],
      failed: [],
      hops: [[node, 0, next]],
    };
  });
  Object.assign(data, {
    end: casts.length,
    addresses: nodes.map((node) => `n${node}`),
    ranges: nodes.map((node) => [(node + 1) % 256, (node + 255) % 256]),
    tracks: nodes.map(() => null),
    events: [{ kind: "start", time: 0, changes: nodes.map((node) => [node, 0, 0, {}]) }, ...casts],
  });
  const page = await open(t, withData(line, data));
  await goTo(page, "Time", 76_801);
  assert.match(await caption(page), /^n0 unicasts .* to n1$/);
  assert.match(await page.locator(".sequence .note").textContent(), /^\d\d of 256 nodes$/);
  assert.match(await page.locator(".loop").textContent(), /^Loop towards n0: n0 → n1 → .* → n0$/);
  await goTo(page, "Time", 255);
  assert.equal(await page.locator(".loop").textContent(), "");
});
