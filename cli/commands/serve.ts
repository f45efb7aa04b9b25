import { type Command, InvalidArgumentError } from "commander";
import { serve } from "../serve.ts";

export function defineServe(program: Command): void {
  program
    .command("serve")
    .description("run the gateway on this machine, with settings from the environment")
    .option("--port <number>", "the port to listen on; 0 picks a free one", parsePort, 8787)
    .option("--https-port <number>", "also serve HTTPS, with the uploaded certificates", parsePort)
    .option("--host <address>", "the address to listen on", parseNonEmpty, "127.0.0.1")
    .option("--data <folder>", "the folder for all local state", parseNonEmpty, ".swiftgate")
    .action(serve);
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError("A port is a whole number from 0 to 65535.");
}

/** An unset shell variable must not come to mean every interface, or the current folder. */
function parseNonEmpty(text: string): string {
  if (text.trim() !== "") return text;
  throw new InvalidArgumentError("It cannot be empty.");
}
