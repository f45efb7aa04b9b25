import { readFileSync } from "node:fs";

/** What the local server needs from wrangler.toml, written out by the build. */
export interface WorkerManifest {
  compatibilityDate: string;
  compatibilityFlags: string[];
  variables: Record<string, unknown>;
  buckets: { binding: string; name: string }[];
  durableObjects: { binding: string; className: string }[];
}

export interface WorkerBundle extends WorkerManifest {
  script: string;
}

/** The build puts the Worker beside the command. */
export function readWorkerBundle(): WorkerBundle {
  const read = (name: string): string => readFileSync(new URL(name, import.meta.url), "utf8");
  const manifest: WorkerManifest = JSON.parse(read("worker.json"));
  return { ...manifest, script: read("worker.js") };
}
