// `node scripts/run.js <script> [arguments]` installs what is missing, then runs the script under
// the Node that the lock file names. It is JavaScript because it has to start on Node 20.

import { spawn } from "node:child_process";
import { realpathSync } from "node:fs";
import { constants } from "node:os";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { installMissingPackages, projectNode } from "./install.js";

const [script = "", ...args] = process.argv.slice(2);
const installed = installMissingPackages();

if (!installed && realpathSync(process.execPath) === realpathSync(projectNode)) {
  process.argv = [process.execPath, resolve(script), ...args];
  await import(pathToFileURL(script).href);
} else {
  const child = spawn(projectNode, [script, ...args], { stdio: "inherit" });
  for (const signal of /** @type {const} */ (["SIGINT", "SIGTERM", "SIGHUP"])) {
    process.on(signal, () => child.kill(signal));
  }
  child.on("exit", (code, signal) => {
    process.exitCode = signal ? 128 + constants.signals[signal] : (code ?? 1);
  });
}
