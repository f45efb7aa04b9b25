import { randomBytes } from "node:crypto";
import { AWKWARD_NAMES } from "./scene.ts";
import { folderWith } from "./scratch.ts";
import { shell } from "./shell.ts";

export const LARGE_FILE_BYTES = 2_500_000;

export interface Workstation extends Disposable {
  /** Runs a line of Bash, and gives what it printed. */
  run(script: string): Promise<string>;
}

/** A home folder for a client, with awkwardly named files, an empty one and `large` under `files`. */
export function workstation(variables: Record<string, string>): Workstation {
  const files = {
    ...Object.fromEntries(AWKWARD_NAMES.map((name) => [name, name])),
    empty: "",
    large: randomBytes(LARGE_FILE_BYTES),
  };
  const home = folderWith(
    Object.fromEntries(Object.entries(files).map(([name, content]) => [`files/${name}`, content])),
  );
  // Nothing is inherited: a developer's own settings would send a client to their own cloud.
  const kept = ["PATH", "LC_ALL", "no_proxy", ...Object.keys(variables)];
  const environment = kept.map((name) => `${name}="$${name}"`).join(" ");
  const launcher = `env -i HOME="$PWD" ${environment} bash -euo pipefail -c "$SCRIPT"`;
  return {
    run: (script) => shell(launcher, home.path, { ...variables, SCRIPT: script }),
    [Symbol.dispose]: () => home[Symbol.dispose](),
  };
}
