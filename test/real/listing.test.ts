import { afterAll, expect, test } from "vitest";
import { launchBrowser } from "../support/browser.ts";
import { sharedGateway } from "../support/gateway.ts";

const NAMES = [
  "<b>.txt",
  "a:b",
  "100%.txt",
  "a#b?c.txt",
  "отчёт 1+1.txt",
  `${"long".repeat(30)}.txt`,
];

const gateway = sharedGateway();
const container = await (await gateway.login()).container({
  "X-Container-Meta-Type": "public",
  "X-Container-Meta-Web-Listings": "on",
});
for (const name of NAMES)
  await container.put(`some folder/${name}`, name, { "Content-Type": "text/plain; charset=utf-8" });
const site = `http://${await container.attachDomain()}:${gateway.port}`;

const browser = await launchBrowser(gateway.port);
afterAll(() => browser.close());

test("leads to every file, whatever its name, without JavaScript", async () => {
  await using page = await browser.newPage({ javaScriptEnabled: false });
  await page.goto(site);
  await page.getByRole("link", { name: "some folder" }).click();

  for (const name of NAMES) {
    await page.getByRole("link", { name }).click();
    expect(await page.locator("body > pre").textContent()).toBe(name);
    await page.goBack();
  }
});

test.for([360, 1280])(
  "fits a screen %i pixels wide, and loads nothing from elsewhere",
  async (width) => {
    await using page = await browser.newPage({ viewport: { width, height: 800 } });
    const origins = new Set();
    page.on("request", (request) => origins.add(new URL(request.url()).origin));
    await page.goto(`${site}/some%20folder/`);

    expect(await page.getByRole("link", { name: "longlong" }).isVisible()).toBe(true);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(
      width,
    );
    expect([...origins]).toEqual([site]);
  },
);
