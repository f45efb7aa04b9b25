// How much workerd's resident memory grows while archives unpack to far more than their size.
// Linux only.
//
//   node scripts/run.js bench/extract-memory.ts [--origin store|swift]

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { gzipSync } from "node:zlib";
import { buildInto } from "../test/support/build.ts";
import { Client } from "../test/support/client.ts";
import { extractNow, tarOf } from "../test/support/extraction.ts";
import { MEBIBYTE } from "../test/support/large-body.ts";
import { storeOrigin, swiftOrigin, type TestOrigin } from "../test/support/origins.ts";
import { scratchFolder } from "../test/support/scratch.ts";
import { spawnServe, whenReady } from "../test/support/server.ts";
import { startSwift } from "../test/support/swift/cluster.ts";

const { values: options } = parseArgs({
  options: { origin: { type: "string", multiple: true, default: ["store", "swift"] } },
});

const small = gzipSync(await tarOf(["a", "a"]));
const zeros = gzipSync(Buffer.alloc(64 * MEBIBYTE));
const pastTheLimit = Array.from({ length: 65 }, () => zeros);
const file = gzipSync((await tarOf(["a", Buffer.alloc(MEBIBYTE, "a")])).subarray(0, -1024));
const archives = {
  "a tar with over 4 GiB of padding": Buffer.concat([small, ...pastTheLimit]),
  "one file of over 4 GiB": Buffer.concat(pastTheLimit),
  "300 members of 1 MiB": Buffer.concat([...Array.from({ length: 300 }, () => file), small]),
};

using build = scratchFolder();
const command = await buildInto(build.path);
const rows: object[] = [];

for (const kind of options.origin) {
  if (kind !== "store" && kind !== "swift") throw new Error("--origin is store or swift.");
  await using swift = kind === "swift" ? await startSwift() : undefined;
  const origin = swift ? swiftOrigin(swift.port) : storeOrigin();
  for (const [gzip, archive] of Object.entries(archives)) {
    rows.push({ origin: kind, gzip, ...(await measure(origin, archive)) });
  }
}
console.table(rows);

/** On a new server each time, since a process's peak never comes down. */
async function measure(origin: TestOrigin, archive: Uint8Array): Promise<object> {
  await using started = new AsyncDisposableStack();
  const data = join(started.use(scratchFolder()).path, "data");
  const child = spawnServe(command, ["--port", "0", "--data", data], origin.env);
  started.defer(async () => void (await child.stop()));
  const { port, pids } = await whenReady(child, data);
  const session = await new Client(port, origin.owner).login();
  const { name } = await session.container();

  // Code and Durable Objects load on first use, whatever the archive's size.
  await extractNow(session, `${name}/warm`, gzipSync(Buffer.alloc(MEBIBYTE)));
  const before = megabytes(pids.runtime, "VmRSS");
  const start = performance.now();
  const report = await extractNow(session, `${name}/out`, archive);
  return {
    status: report["Response Status"],
    "growth (MB)": megabytes(pids.runtime, "VmHWM") - before,
    seconds: Math.round((performance.now() - start) / 1000),
  };
}

function megabytes(pid: number, field: "VmRSS" | "VmHWM"): number {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  const kibibytes = Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1]);
  return Math.round((kibibytes * 1024) / 1e6);
}
