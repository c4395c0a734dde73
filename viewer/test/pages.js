// Makes pages with tawn and opens them in Chromium. A console message or a request fails the test.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { after } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const root = fileURLToPath(new URL("../..", import.meta.url));
const binary = resolve(process.env.TAWN ?? join(root, "target/debug/tawn"));
const folder = mkdtempSync(join(tmpdir(), "tawn-viewer-"));
const DATA = /(?<=<script id="data" type="application\/json">).*?(?=<\/script>)/s;
let [browser, pages] = [null, 0];

after(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

function launch() {
  const onPath = process.env.PATH.split(delimiter).map((own) => join(own, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  assert(executablePath, "put chromium on PATH, or set CHROMIUM");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

export function tawn(...words) {
  const { stdout, stderr, status, error } = spawnSync(binary, words, { cwd: root, encoding: "utf8" });
  assert([0, 1, 4].includes(status), `${binary} ${words.join(" ")}: ${error ?? stderr}`);
  return stdout;
}

export function saved(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

/** The text of the page that `tawn view` writes. */
export function view(...words) {
  const path = join(folder, "view.html");
  tawn("view", ...words, "-o", path);
  return readFileSync(path, "utf8");
}

export function dataOf(text) {
  return JSON.parse(text.match(DATA)[0]);
}

export function withData(text, data) {
  return text.replace(DATA, () => JSON.stringify(data).replaceAll("<", "\\u003c"));
}

export async function open(test, text, options = {}) {
  browser ??= await launch();
  const url = pathToFileURL(saved(`${pages++}.html`, text)).href;
  const page = await browser.newPage({ viewport: { width: 1400, height: 860 }, ...options });
  const faults = [];
  page.setDefaultTimeout(20_000);
  page.on("console", (message) => faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("request", (request) => request.url() !== url && faults.push(request.url()));
  test.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(url);
  await drawn(page);
  return page;
}

/** The views draw in the frame after a change, and again in the next if that resizes them. */
export function drawn(page) {
  return page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
}

export async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
  await drawn(page);
}

export async function click(page, name) {
  await page.getByRole("button", { name, exact: true }).click();
  await drawn(page);
}

export function texts(page, selector) {
  return page.locator(selector).allTextContents();
}

/** The cells of each row of the tables within `selector`. */
export function rows(page, selector) {
  return page
    .locator(`${selector} tr`)
    .evaluateAll((all) => all.map((row) => [...row.cells].map((cell) => cell.textContent)));
}

export function fitsItsWindow(page) {
  return page.evaluate(() => document.documentElement.scrollWidth <= innerWidth);
}
