import { execFile } from "node:child_process";
import { promisify } from "node:util";

/** Runs a line of Bash in a folder, and gives what it printed. Any failure in it is thrown. */
export async function shell(
  script: string,
  cwd: string,
  variables: Record<string, string> = {},
): Promise<string> {
  const env = { ...process.env, LC_ALL: "C.UTF-8", TZ: "UTC", no_proxy: "*", ...variables };
  const { stdout } = await promisify(execFile)("bash", ["-euo", "pipefail", "-c", script], {
    cwd,
    env,
    maxBuffer: 2 ** 28,
  });
  return stdout;
}
