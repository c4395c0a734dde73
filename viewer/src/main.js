// The only module that does anything when it is loaded.

import { html } from "./dom.js";
import { reportPage } from "./report_page.js";
import { runPage } from "./run_page.js";
import { themeToggle } from "./theme.js";

/** @import { PageData } from "./data.js" */

const toggle = themeToggle();
try {
  /** @type {PageData} */
  const data = JSON.parse(document.getElementById("data")?.textContent ?? "");
  document.title = `${data.title} · tawn`;
  const { subtitle, tools, content } = data.kind === "run" ? runPage(data) : reportPage(data.result);
  const titles = html("div", {}, html("h1", {}, data.title), html("p", {}, subtitle));
  document.body.append(
    html("header", { class: `masthead of-${data.kind}` }, titles, tools, toggle),
    ...content,
  );
} catch (error) {
  const reason = html("p", {}, error instanceof Error ? error.message : String(error));
  document.body.append(
    html("main", { class: "failure", role: "alert" }, html("h1", {}, "This cannot be shown"), reason),
  );
}
