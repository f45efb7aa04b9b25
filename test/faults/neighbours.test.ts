import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, expect, inject, it } from "vitest";
import { startIsolates } from "../support/isolates.ts";
import { signedQuery } from "../support/links.ts";
import { Relay } from "../support/relay.ts";
import { filled, KEY, PUBLIC, SIGNED } from "../support/scene.ts";

const relay = new Relay(inject("origin").swiftPort);
const env = { ORIGIN_AUTH_URL: `${await relay.listen()}/auth/v1.0` };
const isolates = await startIsolates({ oneDataCentre: true, env });
const { here, there } = isolates;
afterAll(async () => {
  await isolates[Symbol.asyncDispose]();
  await relay[Symbol.asyncDispose]();
});
const callsTo = (path) => relay.seen.filter(({ url }) => url.split("?")[0] === path).length;

it.each([4096, 1_000_000])(
  "has one isolate read %i bytes for its whole data centre",
  async (size) => {
    const path = `${(await filled(await here.swift.login(), PUBLIC, { file: "x".repeat(size) })).path}/file`;
    await here.request(path);
    await sleep(300);
    expect([(await there.request(path)).text.length, callsTo(path)]).toEqual([size, 1]);
  },
);

it("polls a busy container's settings no more often for two isolates than for one", async () => {
  const box = await filled(await here.swift.login(), SIGNED, { file: "x" });
  const link = `${box.path}/file${signedQuery(KEY, `${box.path}/file`)}`;
  await here.request(link);
  const start = Date.now();
  for (let round = 0; round < 60; round++) {
    for (const isolate of [here, there]) {
      await sleep(100);
      expect((await isolate.request(link)).status).toBe(200);
    }
  }
  expect(callsTo(box.path)).toBeLessThanOrEqual(2 + (Date.now() - start) / 2500);
});

it("shows a change at once where it was made, whatever the neighbour has shared, and there in 5 s", async () => {
  const [written, closed] = [
    await filled(await here.login(), PUBLIC, { file: "old" }),
    await filled(await here.login(), PUBLIC, { file: "x" }),
  ];
  const see = async (isolate) => [
    (await isolate.request(`${written.path}/file`)).text,
    (await isolate.request(`${closed.path}/file`)).status,
  ];
  await sleep(300);
  expect(await see(there)).toEqual(["old", 200]);
  await written.put("file", "new");
  await closed.post({ "X-Container-Meta-Type": "private" });
  expect(await see(here)).toEqual(["new", 401]);
  await sleep(5000);
  expect(await see(there)).toEqual(["new", 401]);
});
