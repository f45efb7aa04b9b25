import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { startRelayed } from "../support/relay.ts";
import { unzipTexts } from "../support/zip.ts";

const shared = sharedGateway();
const textOf = (index) => `The member with the number ${index}.`;

it("zips 10,000 objects within the subrequest limit, and refuses 10,001 at once", {
  timeout: 400_000,
}, async () => {
  const direct = await (shared.swift ?? shared).login();
  const box = await direct.container();
  const indexes = Array(10_000).keys();
  await Promise.all(
    Array.from({ length: 8 }, async () => {
      for (const index of indexes) await box.put(String(index), textOf(index));
    }),
  );

  await using relayed = shared.swift && (await startRelayed());
  const owner = await (relayed?.gateway ?? shared).login();
  const zip = () => owner.request(`${box.name}?download-all-as-zip=all.zip`);
  const entries = Object.entries(unzipTexts((await zip()).body));
  expect(entries.filter(([name, text]) => text === textOf(name))).toHaveLength(10_000);

  if (relayed) {
    const limit = /^subrequests = (\S+)/m
      .exec(readFileSync("wrangler.toml", "utf8"))[1]
      .replaceAll("_", "");
    // At worst, each member is looked at once and read once, and each read is tried three times.
    expect(relayed.relay.seen.length).toBeLessThan(10_050);
    expect(6 * relayed.relay.seen.length).toBeLessThan(Number(limit));
  }

  await box.put("one more", "x");
  const refused = await zip();
  expect([refused.status, refused.text]).toEqual([413, expect.stringContaining("10000")]);
});
