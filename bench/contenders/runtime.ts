import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Config } from "miniflare";
import { runtimeConfig } from "../../cli/runtime/config.ts";
import type { WorkerBundle } from "../../cli/runtime/worker-bundle.ts";

/** The Worker that was built beside a command. */
export function builtWorker(command: string): WorkerBundle {
  const read = (name: string): string => readFileSync(join(dirname(command), name), "utf8");
  return { ...JSON.parse(read("worker.json")), script: read("worker.js") };
}

/** workerd as `swiftgate serve` sets it up, for a Worker that the command cannot run as it is. */
export function servingConfig(
  worker: WorkerBundle,
  variables: Record<string, unknown>,
  folder: string,
): Config {
  return runtimeConfig({
    worker,
    variables,
    listener: { address: "127.0.0.1", port: 0 },
    storage: { durableObjects: folder, buckets: folder, cache: folder },
  });
}
