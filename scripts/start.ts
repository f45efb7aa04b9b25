import { pathToFileURL } from "node:url";
import { bundle } from "./bundle.ts";

const command = await bundle();

// In this process, so that a signal sent to npm reaches the server with nothing in between.
process.argv = [process.execPath, command, "serve", ...process.argv.slice(2)];
await import(pathToFileURL(command).href);
