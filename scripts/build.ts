// Builds all that the package ships into dist/: the command, the library and its types.

import { execFileSync } from "node:child_process";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";
import { bundle, ESBUILD_OPTIONS, root } from "./bundle.ts";

await rm(join(root, "dist"), { recursive: true, force: true });
await bundle();

// Dependencies stay outside, so that a Worker that extends this one has a single Hono.
await build({
  ...ESBUILD_OPTIONS,
  entryPoints: { worker: "worker/index.ts", signing: "src/signing/index.ts" },
  outdir: "dist/library",
  packages: "external",
  external: ["cloudflare:*"],
  platform: "neutral",
});

const declarations = ["--noCheck", "--noEmit", "false", "--declaration", "--emitDeclarationOnly"];
execFileSync(
  process.execPath,
  ["node_modules/typescript/bin/tsc", ...declarations, "--rootDir", ".", "--outDir", "dist/types"],
  { cwd: root, stdio: ["ignore", process.stderr, process.stderr] },
);
