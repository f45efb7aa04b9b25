#!/usr/bin/env node
// The installed command. This folder is JavaScript because it has to start on Node 20.

import { fileURLToPath } from "node:url";
import { handOver } from "./hand-over.js";
import { NODE_VERSION, newerNode } from "./newer-node.js";

const command = new URL("../dist/swiftgate.mjs", import.meta.url);
const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);

if (major >= 24 || (major === 22 && minor >= 19)) {
  await import(command.href);
} else {
  console.error(
    `Node ${process.versions.node} is too old, so swiftgate runs under Node ${NODE_VERSION} from npm.`,
  );
  try {
    handOver(newerNode(), [fileURLToPath(command), ...process.argv.slice(2)]);
  } catch (error) {
    console.error(
      `error: Cannot fetch it. Install Node 24.\n${/** @type {Error} */ (error).message}`,
    );
    process.exitCode = 1;
  }
}
