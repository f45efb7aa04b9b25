import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { availableParallelism, cpus, loadavg, release, totalmem, type } from "node:os";
import { join } from "node:path";
import { markdownTable } from "./markdown.ts";
import { CONNECTIONS } from "./measure/wrk.ts";
import type { Timing } from "./scenario.ts";

const root = join(import.meta.dirname, "..");

/** What someone needs to know to repeat the run, or to distrust it. */
export function describeConditions({ rounds, seconds }: Timing): string {
  const memory = `${(totalmem() / 1e9).toFixed(0)} GB`;
  const versions = [
    `swiftgate ${printed("git", "describe", "--always", "--dirty")}`,
    ...["workerd", "hono"].map(npmVersion),
    ...["swift", "nginx", "libnginx-mod-http-js", "wrk"].map(debianVersion),
  ];
  return markdownTable([
    { condition: "hardware", value: `${availableParallelism()} × ${cpus()[0]?.model}, ${memory}` },
    { condition: "system", value: `${type()} ${release()}, load ${loadavg()[0]} at the start` },
    { condition: "versions", value: versions.join(", ") },
    {
      condition: "load",
      value: `wrk on the same cores, 1 thread, ${CONNECTIONS} connections, on loopback`,
    },
    { condition: "rounds", value: `${rounds} of ${seconds} s, interleaved, after a warm-up` },
  ]);
}

function npmVersion(name: string): string {
  const manifest = readFileSync(join(root, "node_modules", name, "package.json"), "utf8");
  return `${name} ${JSON.parse(manifest).version}`;
}

function debianVersion(name: string): string {
  return `${name} ${printed("dpkg-query", "--show", name).split("\t").at(-1)}`;
}

function printed(command: string, ...args: string[]): string {
  return spawnSync(command, args, { cwd: root, encoding: "utf8" }).stdout?.trim() || "(unknown)";
}
