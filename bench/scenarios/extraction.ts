import { gzipSync } from "node:zlib";
import { extractNow, tarOf } from "../../test/support/extraction.ts";
import { MEBIBYTE } from "../../test/support/large-body.ts";
import type { SwiftContender } from "../contenders/contender.ts";
import { figure, markdownTable, type Row, verdict } from "../markdown.ts";
import { growthOf } from "../measure/growth.ts";
import type { Scenario } from "../scenario.ts";

const MAX_GROWTH = 50;

/** On Swift alone: on the built-in store, the R2 simulator shares the process and would be measured. */
export const extractionMemory: Scenario = {
  name: "extraction-memory",
  title: "Memory while a gzip unpacks to far more than its size",
  async run(stage) {
    const small = gzipSync(await tarOf(["a", "a"]));
    const pastTheLimit = Array<Buffer>(65).fill(gzipSync(Buffer.alloc(64 * MEBIBYTE)));
    const member = gzipSync((await tarOf(["a", Buffer.alloc(MEBIBYTE, "a")])).subarray(0, -1024));
    const cases = [
      ["a tar with over 4 GiB of padding", [small, ...pastTheLimit], "413"],
      ["one file of over 4 GiB", pastTheLimit, "413"],
      ["300 members of 1 MiB", [...Array<Buffer>(300).fill(member), small], "201"],
    ] as const;

    const rows: Row[] = [];
    for (const [gzip, parts, status] of cases) {
      const growth = await growthOf(stage, "Swift", {
        warmUp: (gateway) => extract(gateway, gzipSync(Buffer.alloc(MEBIBYTE)), "201"),
        run: (gateway) => extract(gateway, Buffer.concat(parts), status),
      });
      rows.push({
        gzip,
        status,
        "growth (MB)": figure(growth),
        target: verdict(`under ${MAX_GROWTH}`, growth < MAX_GROWTH),
      });
    }
    return markdownTable(rows);
  },
};

async function extract(
  { session }: SwiftContender,
  archive: Uint8Array,
  status: string,
): Promise<void> {
  const report = await extractNow(session, `${(await session.container()).name}/out`, archive);
  if (!report["Response Status"].startsWith(status)) throw new Error(JSON.stringify(report));
}
