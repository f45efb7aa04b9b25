import { readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { launchBrowser } from "../support/browser.ts";
import { sharedGateway } from "../support/gateway.ts";
import { encodePath } from "../support/http.ts";
import { swiftCommand } from "../support/swift/command.ts";

/** Debian's sqlite3-doc: about a thousand pages, styles and images, in several folders. */
const TREE = "/usr/share/doc/sqlite3";

const files = readdirSync(TREE, { recursive: true, withFileTypes: true })
  .filter((entry) => entry.isFile())
  .map((entry) => relative(TREE, join(entry.parentPath, entry.name)));

const gateway = sharedGateway();
const container = await (await gateway.login()).container();
const domain = await container.attachDomain();
const site = `http://${domain}:${gateway.port}`;
let browser: Browser;

beforeAll(async () => {
  await swiftCommand(gateway, ["upload", container.name, "."], TREE);
  await container.put("extras/index.html", "<title>Extras</title>");
  await container.put("extras/404.html", "<title>Lost</title>");
  const settings = ["Type:public", "Web-Index:index.html", "Web-404-Page:/extras/404.html?404"];
  await swiftCommand(gateway, ["post", container.name, ...settings.flatMap((s) => ["-m", s])]);
  browser = await launchBrowser(gateway.port);
}, 600_000);

afterAll(() => browser?.close());

async function visit(path: string) {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  const response = await page.goto(site + path);
  return { page, status: response?.status() };
}

/** Run in the page. */
const appearance = () => ({
  styled: [...document.styleSheets].some((sheet) => sheet.href && sheet.cssRules.length > 0),
  logoShown: (document.querySelector<HTMLImageElement>("img.logo")?.naturalWidth ?? 0) > 0,
});

test("lists every file that the swift command uploaded", async () => {
  const listed = (await swiftCommand(gateway, ["list", container.name])).split("\n");

  expect(files.length).toBeGreaterThan(500);
  expect(listed.sort()).toEqual([...files, "extras/404.html", "extras/index.html"].sort());
});

test("serves every file unchanged on the domain", { timeout: 600_000 }, async () => {
  for (const name of files) {
    const { body } = await gateway.request(`/${encodePath(name)}`, { host: domain });
    expect(body.equals(readFileSync(join(TREE, name))), name).toBe(true);
  }
});

test("shows the index with its styles and images", async () => {
  const { page, status } = await visit("/");

  expect(status).toBe(200);
  expect(await page.title()).toBe("SQLite Home Page");
  expect(await page.evaluate(appearance)).toEqual({ styled: true, logoShown: true });
});

test("follows relative links within a subfolder", async () => {
  const { page } = await visit("/c3ref/intro.html");
  await page.getByRole("link", { name: "List Of Functions" }).first().click();
  await page.waitForURL(`${site}/c3ref/funclist.html`);

  expect(await page.evaluate(appearance)).toEqual({ styled: true, logoShown: true });
});

test("takes a folder without its slash to that folder's index, on the same site", async () => {
  const { page } = await visit("/extras?from=test");

  expect(page.url()).toBe(`${site}/extras/?from=test`);
  expect(await page.title()).toBe("Extras");
});

test("shows the site's own 404 page", async () => {
  const { page, status } = await visit("/c3ref/no-such-page.html");

  expect(status).toBe(404);
  expect(await page.title()).toBe("Lost");
});
