import { randomUUID } from "node:crypto";
import { startWorkerd } from "../../cli/runtime/workerd.ts";
import { swiftOrigin } from "../../test/support/origins.ts";
import { freePorts } from "../../test/support/ports.ts";
import type { Contender } from "../contenders/contender.ts";
import { builtWorker, servingConfig } from "../contenders/runtime.ts";
import { ACCOUNT, madeUpBody, startEndlessOrigin } from "../heap/endless-origin.ts";
import { type Retained, retainedMemory } from "../heap/inspector.ts";
import { linkTo } from "../links.ts";
import { figure, markdownTable, type Row, verdict } from "../markdown.ts";
import { checkAnswers } from "../measure/check.ts";
import type { Load } from "../measure/load.ts";
import { runWrk } from "../measure/wrk.ts";
import type { Scenario } from "../scenario.ts";

const BUDGET_MEGABYTES = 40;
const TOKEN_SECRET = randomUUID();

/** Either half overfills the cache: the first with bodies, the second with entries' overheads. */
const HALVES = [
  { count: 50_000, size: 4096 },
  { count: 50_000, size: 64 },
];

export const cacheMemory: Scenario = {
  name: "cache-memory",
  title: "The isolate's memory after 100,000 different signed downloads",
  async run(stage) {
    await using origin = await startEndlessOrigin();
    const { inspector } = await freePorts(["inspector"]);
    const worker = builtWorker(await stage.command());
    const variables = { ...worker.variables, ...swiftOrigin(origin.port).env, TOKEN_SECRET };
    // `swiftgate serve` opens no inspector, so its Worker and configuration are started from here.
    await using workerd = await startWorkerd(servingConfig(worker, variables, stage.folder()), [
      `--inspector-addr=127.0.0.1:${inspector}`,
    ]);
    const gateway: Contender = { name: "swiftgate", port: workerd.port, pids: [workerd.pid] };

    await checkAnswers(gateway, reads(1, 100));
    const before = await retainedMemory(inspector, "gateway");
    const rows = [rowOf("one object", before)];
    for (const { count, size } of HALVES) {
      await runWrk(gateway, reads(count, size));
      const after = await retainedMemory(inspector, "gateway");
      rows.push(rowOf(`${figure(count)} more, of ${figure(size)} bytes`, after, before));
    }
    return `${markdownTable(rows)}\n\nFrom heap snapshots, each after a full garbage collection.`;
  },
};

function reads(count: number, size: number): Load {
  const container = { path: `/v1/${ACCOUNT}/files` };
  return {
    paths: Array.from({ length: count }, (_, name) => linkTo(container, `${size}/${name}`)),
    once: true,
    expected: madeUpBody(size),
    cacheStatus: "fwd=uri-miss; stored",
  };
}

function rowOf(read: string, { heap, external }: Retained, before?: Retained): Row {
  const growth = before && (heap + external - before.heap - before.external) / 1e6;
  return {
    "after reading": read,
    "heap (MB)": figure(heap / 1e6, 1),
    "external (MB)": figure(external / 1e6, 1),
    "growth (MB)": growth === undefined ? "" : figure(growth, 1),
    target:
      growth === undefined ? "" : verdict(`${BUDGET_MEGABYTES} MB`, growth <= BUDGET_MEGABYTES),
  };
}
