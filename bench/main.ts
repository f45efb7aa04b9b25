// Measures the gateway beside Swift, nginx and a bare Worker, and prints Markdown. Linux only.
//
//   npm run bench -- [scenario…] [--rounds 7] [--seconds 2]

import { Argument, Command } from "commander";
import { wholeNumber } from "../cli/arguments.ts";
import { installDebianPackages, SWIFT_PACKAGES } from "../scripts/debian-packages.ts";
import { describeConditions } from "./conditions.ts";
import type { Timing } from "./scenario.ts";
import { SCENARIOS } from "./scenarios/registry.ts";
import { Stage } from "./stage.ts";

const parseCount = wholeNumber("A count", 1, 600);
const names = SCENARIOS.map(({ name }) => name);
const command = new Command("npm run bench --")
  .addArgument(
    new Argument("[scenario...]", "what to run; by default, all but soak").choices(names),
  )
  .option("--rounds <count>", "turns for each contender", parseCount, 7)
  .option("--seconds <count>", "the length of a turn", parseCount, 2)
  .parse();
const timing = command.opts<Timing>();
const chosen = SCENARIOS.filter(({ name, onRequest }) =>
  command.args.length === 0 ? !onRequest : command.args.includes(name),
);

installDebianPackages([
  ...SWIFT_PACKAGES,
  "nginx-light",
  "libnginx-mod-http-js",
  "wrk",
  "curl",
  "rclone",
]);

await using stage = new Stage();
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.on(signal, () => stage[Symbol.asyncDispose]().finally(() => process.exit(1)));
}

console.log(describeConditions(timing));
for (const scenario of chosen) {
  console.error(`Running ${scenario.name}…`);
  console.log(`\n### ${scenario.title}\n\n${await scenario.run(stage, timing)}`);
}
