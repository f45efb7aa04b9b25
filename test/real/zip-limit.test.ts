import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { startRelayed } from "../support/relay.ts";
import { unzipTexts } from "../support/zip.ts";

const shared = sharedGateway();
const LIMIT = 10_000;
const textOf = (index) => `The member with the number ${index}.`;

/** Zips a container of `count` objects, and then of one more. */
async function zipAtLimit(gateway, count) {
  const box = await (await (shared.swift ?? shared).login()).container();
  const indexes = Array(count).keys();
  await Promise.all(
    Array.from({ length: 8 }, async () => {
      for (const index of indexes) await box.put(String(index), textOf(index));
    }),
  );

  const owner = await gateway.login();
  const zip = () => owner.request(`${box.name}?download-all-as-zip=all.zip`);
  const entries = Object.entries(unzipTexts((await zip()).body));
  expect(entries.filter(([name, text]) => text === textOf(name))).toHaveLength(count);

  await box.put("one more", "x");
  const refused = await zip();
  expect([refused.status, refused.text]).toEqual([413, expect.stringContaining(`${count}`)]);
}

it.skipIf(shared.swift)("zips 10,000 objects, and refuses 10,001", { timeout: 400_000 }, () =>
  zipAtLimit(shared, LIMIT),
);

// A tenth of the limit, since Swift is slow to fill. The benchmark zips all 10,000 from it.
it.runIf(shared.swift)(
  "keeps a full zip within the subrequest limit",
  { timeout: 200_000 },
  async () => {
    await using relayed = await startRelayed({ ZIP_MAX_OBJECTS: String(LIMIT / 10) });
    await zipAtLimit(relayed.gateway, LIMIT / 10);
    const calls = 10 * relayed.relay.seen.length;
    const [, allowed] = /^subrequests = (\S+)/m.exec(readFileSync("wrangler.toml", "utf8"));

    expect(calls).toBeLessThan(LIMIT + 200);
    // At worst, each member is looked at once and read once, and each read is tried three times.
    expect(6 * calls).toBeLessThan(Number(allowed.replaceAll("_", "")));
  },
);
