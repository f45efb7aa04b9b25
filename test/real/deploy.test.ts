import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "vite";
import { expect, it } from "vitest";
import { launchBrowser } from "../support/browser.ts";
import { ownerOf } from "../support/command.ts";
import { startIsolates } from "../support/isolates.ts";
import { folderWith } from "../support/scratch.ts";

const SOURCES = {
  "index.html": '<button>Load</button><script type="module" src="/main.js"></script>',
  "main.js": `import "./style.css";
    const button = document.querySelector("button");
    button.onclick = async () => { button.textContent = (await import("./lazy.js")).default; };`,
};

async function buildVersion(root, number) {
  writeFileSync(join(root, "lazy.js"), `export default "version ${number}";`);
  writeFileSync(join(root, "style.css"), `button { z-index: ${number} }`);
  await build({ root, configFile: false, logLevel: "silent" });
  return join(root, "dist");
}

/** Takes the page from one isolate and its assets from the other, as a visitor's browser may. */
function poll(isolates, host) {
  const pages = new Set();
  const failures = [];
  const get = async (isolate, path) => {
    const { status, text } = await isolate.request(path, { host });
    if (status !== 200) failures.push(`${status} ${path}`);
    return text;
  };
  const end = Date.now() + 50_000;
  let stopped = false;
  const polling = (async () => {
    for (let turn = 0; !stopped && Date.now() < end; turn++) {
      const page = await get(isolates[turn % 2], "/");
      pages.add(page);
      const assets = page.match(/\/assets\/[^"]+/g) ?? [];
      if (assets.length !== 2) failures.push(page);
      await Promise.all([sleep(10), ...assets.map((path) => get(isolates[1 - (turn % 2)], path))]);
    }
  })();
  return async () => {
    stopped = true;
    await polling;
    return { pages: pages.size, failures };
  };
}

it("deploys, redeploys and rolls back a Vite build, and no request fails", async () => {
  await using isolates = await startIsolates();
  const { here, there } = isolates;
  using project = folderWith(SOURCES);
  const run = ownerOf(here);
  const host = "vite.test";
  const pageAt = async (isolate) => (await isolate.request("/", { host })).text;
  const spread = async () => {
    const live = await pageAt(here);
    await expect.poll(() => pageAt(there), { timeout: 10_000 }).toBe(live);
    return live;
  };

  await run("deploy", await buildVersion(project.path, 1), "vite");
  await run("domain", "add", "vite", host);
  const first = await spread();
  await using browser = await launchBrowser(here.port);
  const openTab = await browser.newPage();
  await openTab.goto(`http://${host}/`);
  const stop = poll([here, there], host);

  await run("deploy", await buildVersion(project.path, 2), "vite");
  expect(await spread()).not.toBe(first);
  await openTab.getByRole("button").click();
  await openTab.getByText("version 1").waitFor();
  await run("rollback", "vite");
  expect(await spread()).toBe(first);

  expect(await stop()).toEqual({ pages: 2, failures: [] });
});
