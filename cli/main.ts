#!/usr/bin/env node
import { Command, InvalidArgumentError } from "commander";
import { SettingsError } from "../src/errors.ts";
import { CommandError } from "./errors.ts";
import { serve } from "./serve.ts";

const program = new Command("swiftgate")
  .description("An edge gateway for OpenStack Swift storage")
  .showHelpAfterError("Add --help to see the options.");

program
  .command("serve")
  .description("run the gateway on this machine, with settings from the environment")
  .option("--port <number>", "the port to listen on; 0 picks a free one", parsePort, 8787)
  .option("--host <address>", "the address to listen on", parseNonEmpty, "127.0.0.1")
  .option("--data <folder>", "the folder for all local state", parseNonEmpty, ".swiftgate")
  .action(serve);

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError("A port is a whole number from 0 to 65535.");
}

/** An unset shell variable must not come to mean every interface, or the current folder. */
function parseNonEmpty(text: string): string {
  if (text.trim() !== "") return text;
  throw new InvalidArgumentError("It cannot be empty.");
}

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommandError || error instanceof SettingsError)) throw error;
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
