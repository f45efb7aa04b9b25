import { execFile } from "node:child_process";
import { promisify } from "node:util";
import type { Client } from "../client.ts";

/** Runs python-swiftclient's `swift` as the owner, and returns what it printed. */
export async function swiftCommand(
  { url, owner }: Client,
  args: readonly string[],
  cwd?: string,
): Promise<string> {
  // Nothing is inherited: a developer's OS_* variables would send the command to their own cloud.
  const env = {
    PATH: process.env.PATH,
    LC_ALL: "C.UTF-8",
    ST_AUTH: `${url}/auth/v1.0`,
    ST_USER: owner.user,
    ST_KEY: owner.key,
  };
  const { stdout } = await promisify(execFile)("swift", ["--retries=0", ...args], { env, cwd });
  return stdout.trim();
}
