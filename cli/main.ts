#!/usr/bin/env node
import { Command } from "commander";
import { SettingsError } from "../src/errors.ts";
import { defineServe } from "./commands/serve.ts";
import { CommandError } from "./errors.ts";

const program = new Command("swiftgate")
  .description("An edge gateway for OpenStack Swift storage")
  .showHelpAfterError("Add --help to see the options.");

defineServe(program);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommandError || error instanceof SettingsError)) throw error;
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
