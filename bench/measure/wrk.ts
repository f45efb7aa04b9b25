import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Child } from "../../test/support/child.ts";
import { scratchFolder } from "../../test/support/scratch.ts";
import type { Contender } from "../contenders/contender.ts";
import type { Load } from "./load.ts";

export const CONNECTIONS = 16;

/** How long a load that ends by its count may take. */
const ONCE_LIMIT_SECONDS = 600;

export interface Speed {
  requests: number;
  perSecond: number;
  p99Milliseconds: number;
}

/** What load.lua prints. */
interface Totals {
  requests: number;
  bytes: number;
  microseconds: number;
  p99: number;
  wrong: number;
  socketErrors: number;
}

/** Runs a load for `seconds`, or to its count. Any failed request is thrown. */
export async function runWrk(contender: Contender, load: Load, seconds = 1): Promise<Speed> {
  using folder = scratchFolder();
  writeFileSync(join(folder.path, "paths"), load.paths.join("\n"));
  writeFileSync(join(folder.path, "body"), load.body ?? "");

  const wrk = new Child("wrk", [
    "--threads=1",
    `--connections=${CONNECTIONS}`,
    `--duration=${load.once ? ONCE_LIMIT_SECONDS : seconds}`,
    "--timeout=10",
    `--script=${join(import.meta.dirname, "load.lua")}`,
    ...Object.entries(load.headers ?? {}).map(([name, value]) => `--header=${name}: ${value}`),
    `http://127.0.0.1:${contender.port}`,
    "--",
    load.method ?? "GET",
    folder.path,
    load.once ? "once" : "repeat",
    load.hot && !load.once ? "totals" : "each",
    load.cacheStatus ?? "",
  ]);
  // wrk sleeps out its duration even when its threads have stopped.
  await (load.once ? wrk.printed(/all answered/).then(() => wrk.stop("SIGINT")) : wrk.ended);

  const line = /^\{.*\}$/m.exec(wrk.output)?.[0];
  if (line === undefined) throw new Error(`wrk gave no result:\n${wrk.output}`);
  const totals: Totals = JSON.parse(line);
  const fault = faultIn(totals, load);
  if (fault) throw new Error(`${contender.name} ${fault}:\n${wrk.output}`);
  return {
    requests: totals.requests,
    perSecond: totals.requests / (totals.microseconds / 1e6),
    p99Milliseconds: totals.p99 / 1000,
  };
}

function faultIn({ requests, bytes, wrong, socketErrors }: Totals, load: Load): string | undefined {
  if (socketErrors > 0) return `caused ${socketErrors} socket errors`;
  if (wrong > 0) return `gave ${wrong} answers with the wrong status or Cache-Status`;
  if (requests === 0) return "answered nothing";
  // wrk by itself takes a 3xx for a success.
  if (bytes < requests * load.expected.length) return "sent answers without the whole body";
  return undefined;
}
