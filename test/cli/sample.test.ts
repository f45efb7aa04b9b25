import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type OwnGateway, startGateway } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";

const startBare = (data?: string) => startGateway({ data, env: { ACCOUNTS: undefined } });

function printedLogin({ output }: OwnGateway) {
  const [, user = "", key = ""] = /ST_USER=(\S+) ST_KEY=(\S+)/.exec(output) ?? [];
  return { user, key };
}

function printedLink({ output }: OwnGateway, label: string) {
  return new RegExp(`^${label} +http://localhost:\\d+(/\\S+)`, "m").exec(output)?.[1];
}

test("prints links to a site, a listing and a private file, and they work", async () => {
  await using gateway = await startBare();
  const get = (path = "") => gateway.request(path, { host: `localhost:${gateway.port}` });
  const site = printedLink(gateway, "Site");
  const signed = printedLink(gateway, "Signed link");

  expect((await get(site)).text).toContain("Your gateway is running.");
  expect((await get(`${site}guide/`)).text).toContain("Upload a site");
  expect((await get(`${site}style.css`)).headers.get("Content-Type")).toMatch(/^text\/css/);
  expect(await get(`${site}a/b`)).toMatchObject({
    status: 404,
    text: expect.stringContaining("sample site"),
  });
  expect((await get(printedLink(gateway, "Listing"))).text).toContain("about.txt");
  expect((await get(signed)).text).toContain("This file is private.");
  expect((await get(signed?.split("?")[0])).status).toBe(401);
});

test("keeps the generated secrets for the next start, readable by their owner alone", async () => {
  using data = scratchFolder();
  await using first = await startBare(data.path);
  const { token } = await first.login(printedLogin(first));
  await first.stop();
  await using second = await startBare(data.path);

  const secrets = join(data.path, "secrets.json");
  expect(statSync(secrets).mode & 0o777).toBe(0o600);
  expect(JSON.parse(readFileSync(secrets, "utf8")).version).toBe(1);
  expect(printedLogin(second)).toEqual(printedLogin(first));
  expect(printedLink(second, "Signed link")).toContain("temp_url_sig=");
  const answer = await second.request("/v1/SEL_10001", { headers: { "X-Auth-Token": token } });
  expect(answer.text).toBe("files\nprivate\nsite\n");
});

test("gives each data folder its own password", async () => {
  await using one = await startBare();
  await using other = await startBare();

  expect(printedLogin(one).key).not.toBe(printedLogin(other).key);
});

test("does not bring back, or link to, a part of the sample that was deleted", async () => {
  using data = scratchFolder();
  await using first = await startBare(data.path);
  const session = await first.login(printedLogin(first));
  await session.request("private/letter.txt", { method: "DELETE" });
  await first.stop();
  await using second = await startBare(data.path);

  expect(printedLink(second, "Signed link")).toBeUndefined();
  expect(printedLink(second, "Site")).toBeDefined();
});

test("makes no sample and prints no password when ACCOUNTS is set", async () => {
  await using gateway = await startGateway();

  expect((await (await gateway.login()).request("?format=json")).json()).toEqual([]);
  expect(gateway.output).not.toContain(gateway.owner.key);
});

test("makes no sample in a data folder that has been used", async () => {
  using data = scratchFolder();
  await (await startGateway({ data: data.path })).stop();
  await using gateway = await startBare(data.path);

  expect(gateway.output).toContain("ST_KEY=");
  expect(printedLink(gateway, "Site")).toBeUndefined();
});
