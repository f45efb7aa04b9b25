// How much workerd's resident memory grows while a large object goes up and down. Linux only.
//
//   npm run bench:memory -- [--origin store|swift] [--mebibytes 2048]

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { buildInto } from "../test/support/build.ts";
import { Client } from "../test/support/client.ts";
import { type LargeObject, roundTrip } from "../test/support/large-body.ts";
import { storeOrigin, swiftOrigin, type TestOrigin } from "../test/support/origins.ts";
import { scratchFolder } from "../test/support/scratch.ts";
import { spawnServe, whenReady } from "../test/support/server.ts";
import { startSwift } from "../test/support/swift/cluster.ts";

const { values: options } = parseArgs({
  options: {
    origin: { type: "string", multiple: true, default: ["store", "swift"] },
    mebibytes: { type: "string", default: "2048" },
  },
});

using build = scratchFolder();
const command = await buildInto(build.path);
const rows: object[] = [];

for (const kind of options.origin) {
  if (kind !== "store" && kind !== "swift") throw new Error("--origin is store or swift.");
  await using swift = kind === "swift" ? await startSwift() : undefined;
  const origin = swift ? swiftOrigin(swift.port) : storeOrigin();
  for (const framing of ["Content-Length", "chunked"] as const) {
    rows.push(await measure(origin, { mebibytes: Number(options.mebibytes), framing }));
  }
}
console.table(rows);

/** On a new server each time, since a process's peak never comes down. */
async function measure(origin: TestOrigin, object: LargeObject): Promise<object> {
  await using started = new AsyncDisposableStack();
  const data = join(started.use(scratchFolder()).path, "data");
  const child = spawnServe(command, ["--port", "0", "--data", data], origin.env);
  started.defer(async () => void (await child.stop()));
  const { port, pids } = await whenReady(child, data);
  const gateway = new Client(port, origin.owner);
  const session = await gateway.login();

  // Code and Durable Objects load on first use, whatever the object's size.
  await roundTrip(gateway, session, { ...object, mebibytes: 1 });
  const before = megabytes(pids.runtime, "VmRSS");
  const start = performance.now();
  const { sent, received } = await roundTrip(gateway, session, object);
  if (sent.md5 !== received.md5) throw new Error("The object came back changed.");
  const peak = megabytes(pids.runtime, "VmHWM");

  return {
    origin: origin.kind,
    upload: object.framing,
    "before (MB)": before,
    "peak (MB)": peak,
    "growth (MB)": peak - before,
    seconds: Math.round((performance.now() - start) / 1000),
  };
}

function megabytes(pid: number, field: "VmRSS" | "VmHWM"): number {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  const kibibytes = Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1]);
  return Math.round((kibibytes * 1024) / 1e6);
}
