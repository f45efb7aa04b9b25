import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { expect, it } from "vitest";
import { trimCache } from "../../cli/data-folder/cache-trim.ts";
import { startGateway } from "../support/gateway.ts";
import { filled, md5, PUBLIC } from "../support/scene.ts";
import { scratchFolder } from "../support/scratch.ts";

it("evicts the oldest cached bodies, which are then read again", async () => {
  using data = scratchFolder();
  await using gateway = await startGateway({ data: data.path });
  const bytes = randomBytes(500_000);
  const box = await filled(await gateway.login(), PUBLIC, { older: bytes, newer: bytes });
  const read = async (name) => {
    const { body, headers } = await gateway.request(`${box.path}/${name}`);
    expect(md5(body)).toBe(md5(bytes));
    return headers.get("Cache-Status");
  };
  await read("older");
  await read("newer");
  await trimCache(join(data.path, "storage/cache"), 600_000);
  expect([await read("newer"), await read("older")]).toEqual([
    "swiftgate; hit",
    "swiftgate; fwd=miss",
  ]);
});
