import { join } from "node:path";
import { build } from "esbuild";
import { startWorkerd } from "../../cli/runtime/workerd.ts";
import type { Contender } from "./contender.ts";
import { builtWorker, servingConfig } from "./runtime.ts";

/** The ceiling: a Hono app that does nothing, with the gateway's runtime, flags and socket. */
export async function startHello(
  command: string,
  folder: string,
): Promise<Contender & AsyncDisposable> {
  const { outputFiles } = await build({
    entryPoints: [join(import.meta.dirname, "hello-worker.ts")],
    bundle: true,
    format: "esm",
    conditions: ["workerd", "worker", "browser"],
    write: false,
  });
  const script = outputFiles.map(({ text }) => text).join("");
  const worker = { ...builtWorker(command), script, buckets: [], durableObjects: [] };
  const workerd = await startWorkerd(servingConfig(worker, {}, folder));
  return { ...workerd, name: "Hono hello", pids: [workerd.pid] };
}
