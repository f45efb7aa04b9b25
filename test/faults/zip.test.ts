import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { open } from "../support/http.ts";
import { startRelayed } from "../support/relay.ts";
import { filled, ZIPPABLE } from "../support/scene.ts";
import { unzip } from "../support/zip.ts";

it("rereads none of the members that a cut download had passed", async () => {
  await using relayed = await startRelayed();
  const { gateway, relay } = relayed;
  const members = { a: randomBytes(500_000), b: randomBytes(100), c: Buffer.alloc(40_000_000) };
  const box = await filled(await gateway.login(), ZIPPABLE, members);
  const path = `${box.path}?download-all-as-zip=a.zip`;
  let head = Buffer.alloc(0);
  for await (const chunk of await open(gateway.port, path)) {
    head = Buffer.concat([head, chunk]);
    if (head.length > 600_000) break;
  }
  await Promise.all(relay.seen.map(({ closed }) => closed));
  await sleep(500);

  const tail = await gateway.request(path, { headers: { Range: `bytes=${head.length}-` } });
  expect(Object.keys(unzip(Buffer.concat([head, tail.body])))).toEqual(["a", "b", "c"]);
  expect(["a", "b"].map((name) => relay.bodyReads(`${box.path}/${name}`).length)).toEqual([1, 1]);
});
