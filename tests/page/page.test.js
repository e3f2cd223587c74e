// Uses the timeline page as a reader does. The expected times follow from the models in `models.rs`.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { launch, visit } from "./browser.js";

const browser = await launch();
after(() => browser.close());
const check = (name, file, use, options) => test(name, () => visit(browser, file, use, options));
const HOSTILE = `</script><!--<script>"'&\u2028<img src=x onerror=alert(1)>`;

check("lanes go by entity or by element", "service.html", async ({ page, drawn, press }) => {
  assert.ok((await drawn()).includes("client"));
  for (const label of ["cpu", "busy 75%", "queue", "backup"]) assert.ok((await drawn()).includes(label), label);
  await press("e");
  assert.ok((await drawn()).includes("cpu"));
  assert.ok((await drawn()).includes("server: sort"));
  const legend = await page.locator("#legend li").allTextContents();
  for (const kind of ["simulated step", "measured step", "queued", "wait", "holding", "message"]) assert.ok(legend.includes(kind), kind);
});

check("keys zoom and pan", "service.html", async ({ read, press }) => {
  assert.equal(await read("#range"), "0 s to 20.2 ms");
  await press("+");
  assert.equal(await read("#range"), "5.05 ms to 15.15 ms");
  await press("a", "a", "a");
  assert.equal(await read("#range"), "0 s to 10.1 ms");
  await press("0");
  assert.equal(await read("#range"), "0 s to 20.2 ms");
});

check("times are in the simulation's unit", "days.html", async ({ read, drawn, press }) => {
  assert.equal(await read("#range"), "0 d to 4.04 d");
  assert.ok((await drawn()).includes("1.5 d"));
  await press("+", "+", "+");
  assert.equal(await read("#range"), "1.7675 d to 2.2725 d");
  for (const label of ["1 d", "+20 h"]) assert.ok((await drawn()).includes(label), label);
});

check("a starting date gives dates and times of day", "dated.html", async ({ read, drawn, press }) => {
  for (const label of ["Mon 2027-03-01", "Tue 03-02", "12:00"]) assert.ok((await drawn()).includes(label), label);
  await press("ArrowDown");
  assert.match(await read("#facts dl"), /^StartMon 2027-03-01 08:00:00EndFri 2027-03-05 08:00:00Length4 d/);
});

check("the wheel zooms about the pointer, and a drag pans", "service.html", async ({ page, find }) => {
  const [x, y] = await find("10 ms");
  await page.mouse.move(x - 4, y + 100);
  const [before] = await find("12 ms");
  await page.mouse.wheel(0, -100);
  await page.waitForFunction(() => !document.getElementById("range").textContent.startsWith("0 s"));
  assert.ok(Math.abs((await find("10 ms"))[0] - x) <= 2);
  assert.ok((await find("12 ms"))[0] > before + 20);
  await page.mouse.down();
  await page.mouse.move(x - 104, y + 100);
  await page.mouse.up();
  assert.ok(Math.abs((await find("10 ms"))[0] - (x - 100)) <= 2);
}, { viewport: { width: 1600, height: 720 } });

check("a click shows the source, the length and a chain to follow", "service.html", async ({ page, read, find }) => {
  await page.mouse.click(...(await find("sort")));
  assert.equal(await read("#facts h2"), "server: measured step · sort");
  const [, length, line] = (await read("#facts dl")).match(/Length(.*)Sourcetests\/page\/models.rs:(\d+)/);
  assert.equal(length, "3 ms");
  assert.match(readFileSync(new URL("models.rs", import.meta.url), "utf8").split("\n")[line - 1], /compute\(/);
  await page.locator("#chain button", { hasText: "from client to server" }).first().click();
  assert.equal(await read("#facts h2"), "message Request from client to server");
  assert.equal(await read("#chain button"), "client: simulated step · prepare");
});

check("keys alone select and follow causes", "service.html", async ({ read, press }) => {
  await press("ArrowDown");
  assert.equal(await read("#facts h2"), "client: simulated step · prepare");
  await press("ArrowRight");
  assert.match(await read("#facts h2"), /^client: wait/);
  await press("c");
  assert.equal(await read("#facts h2"), "message Reply from server to client");
  await press("Escape");
  assert.match(await read("#facts"), /^Select a step/);
});

check("search goes forwards, backwards and round", "service.html", async ({ page, read, press }) => {
  await press("/");
  await page.keyboard.type("PREPARE");
  assert.equal(await read("#found"), "2 found");
  await press("Enter", "Enter");
  assert.equal(await read("#found"), "2 of 2 found");
  await press("Escape", "n");
  assert.equal(await read("#found"), "1 of 2 found");
  await press("N");
  assert.equal(await read("#found"), "2 of 2 found");
  await page.fill("#query", "no such thing");
  assert.equal(await read("#found"), "nothing found");
});

check("the theme follows the system and a key", "service.html", async ({ page, frame, press }) => {
  const paper = async () => (await frame(), page.evaluate(() => document.getElementById("lanes").getContext("2d").getImageData(1, 1, 1, 1).data[0]));
  assert.ok((await paper()) < 50);
  await press("t");
  assert.equal(await paper(), 255);
}, { colorScheme: "dark" });

check("names stay text, and the failure is shown", "hostile.html", async ({ page, read, press }) => {
  await press("ArrowDown");
  assert.equal(await read("#facts h2"), `${HOSTILE}: simulated step · ${HOSTILE}`);
  assert.ok((await read("#failure")).includes(HOSTILE));
  assert.ok((await page.locator("#failure").boundingBox()).y < 10);
  assert.equal(await page.locator("img").count(), 0);
});

check("names stay text in the SVG", "hostile.svg", async ({ page }) => {
  assert.ok((await page.locator("text").allTextContents()).includes(HOSTILE));
  assert.equal(await page.locator("parsererror, script, img").count(), 0);
});

check("an empty timeline says so", "empty.html", async ({ page, press }) => {
  await press("+", "ArrowDown", "ArrowRight", "e", "f", "c", "n");
  assert.ok(await page.getByText("This timeline is empty").isVisible());
});

check("times are exact a thousand years from zero", "late.html", async ({ page, read, drawn, press }) => {
  await page.fill("#query", "simulated");
  await press("Enter", "Escape", "f");
  assert.match(await read("#facts dl"), /^Start31536000000.000000001 sEnd31536000000.000000008 sLength7 ns/);
  assert.ok((await drawn()).includes("31536000000 s"));
  assert.ok((await drawn()).includes("+3 ns"));
});

check("a frame's work follows its pixels", "crowd.html", async ({ page, frame, drawn, press }) => {
  assert.ok(!(await drawn()).includes("worker 0"));
  await press("u");
  // The 14 rows in sight have 70,000 marks, and room for 8,000 columns.
  assert.ok((await frame()).rectangles < 11_000);
  assert.ok((await drawn()).includes("worker 0"));
  await press("End");
  assert.ok((await drawn()).includes("worker 2999"));
  await press("u");
  await page.fill("#query", "worker 1500");
  await press("Enter");
  assert.ok((await drawn()).includes("worker 1500"));
});

check("a group unfolds at a click, and a crash is a band that can be selected", "cluster.html", async ({ page, read, drawn, find }) => {
  for (const label of ["user (20)", "host: server", "busy 12.4%"]) assert.ok((await drawn()).includes(label), label);
  assert.ok(!(await drawn()).includes("user"));
  await page.mouse.click(...(await find("user (20)")));
  assert.ok((await drawn()).includes("user"));
  await page.fill("#query", "lost");
  await page.keyboard.press("Enter");
  assert.match(await read("#facts h2"), /^lost message .* from user #\d+ to server/);
  const [[x], [next], [, y]] = [await find("10 s"), await find("15 s"), await find("host: server")];
  await page.mouse.click(x - 4 + (next - x) / 20, y + 25);
  assert.match(await read("#facts"), /^fault · hostStart10 sEnd10.5 s/);
});

check("the slowest request has its waterfall", "cluster.html", async ({ page, read, press }) => {
  assert.equal(await read("#usual"), "20 ended (median 625 ms)");
  await page.locator("#slowest button").first().click();
  assert.match(await read("#request"), /^user: 2.62 s · user #\d+ · from 10 s$/);
  assert.equal(await read("#totals"), "work 125 ms (5%)queueing 0 (0%)network 500 ms (19%)waiting 2 s (76%)");
  assert.match((await page.locator("#stages dt").allTextContents()).join(), /^user #\d+,network,server #\d+ on host$/);
  assert.match(await read("#range"), /^9.34\d+ s to 13.28\d+ s$/);
  await page.locator("#stages .work").click();
  assert.match(await read("#facts h2"), /simulated step · look up$/);
  await press("Escape", "Escape");
  assert.ok(await page.locator("#waterfall").isHidden());
  await page.selectOption("#order", "by their time in queues");
  assert.equal(await read("#slowest"), "None has queued.");
});

check("two runs stand side by side", "compared.html", async ({ page, read, drawn }) => {
  for (const label of ["before: sorter", "after: sorter"]) assert.ok((await drawn()).includes(label), label);
  assert.deepEqual(await page.locator("#pairs td").allTextContents(), ["sorter: sort", "1 × 2 s", "1 × 3 s", "1.5"]);
  await page.locator("#pairs button").click();
  assert.equal(await read("#found"), "2 found");
});
