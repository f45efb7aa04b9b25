// `node scripts/run.js <script> [arguments]` installs what is missing, then runs the script under
// the Node that the lock file names. It is JavaScript because it has to start on Node 20.

import { existsSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { handOver } from "../bin/hand-over.js";
import { INSTALLING, installMissingPackages, projectNode } from "./install.js";

// `npm ci` ends by running the `prepare` script, which must not start another install.
const isWithinInstall = process.env[INSTALLING] !== undefined;
if (isWithinInstall && !existsSync(projectNode)) process.exit(0);

const [script = "", ...args] = process.argv.slice(2);
const installed = !isWithinInstall && installMissingPackages();

if (!installed && realpathSync(process.execPath) === realpathSync(projectNode)) {
  process.argv = [process.execPath, resolve(script), ...args];
  await import(pathToFileURL(script).href);
} else {
  handOver(projectNode, [script, ...args]);
}
