import { execFile } from "node:child_process";
import { inject } from "vitest";
import type { Client, Credentials } from "./client.ts";
import type { Variables } from "./server.ts";

export interface Outcome {
  /** Null if it was killed. */
  code: number | null;
  stdout: string;
  stderr: string;
}

export function loginAt(url: string, { user, key }: Credentials): Variables {
  return { ST_AUTH: `${url}/auth/v1.0`, ST_USER: user, ST_KEY: key };
}

/** Runs `swiftgate` with no variables but these, since a developer's would lead to their own cloud. */
export function swiftgate(
  args: readonly string[],
  env: Variables,
  { input = "", signal }: { input?: string | Uint8Array; signal?: AbortSignal } = {},
): Promise<Outcome> {
  return new Promise((resolve) => {
    const options = { env, signal, killSignal: "SIGKILL" } as const;
    const child = execFile(
      process.execPath,
      [inject("command"), ...args],
      options,
      (_, stdout, stderr) => resolve({ code: child.exitCode, stdout, stderr }),
    );
    child.stdin?.on("error", () => {}).end(input);
  });
}

/** Runs commands as a gateway's owner, and gives their JSON. Any failure is thrown. */
export function ownerOf({ url, owner }: Client) {
  return async (...args: string[]) => {
    const { code, stdout, stderr } = await swiftgate([...args, "--json"], loginAt(url, owner));
    if (code !== 0) throw new Error(`swiftgate ${args.join(" ")} ended with ${code}: ${stderr}`);
    return JSON.parse(stdout);
  };
}

/** Follows a printed link. The connection goes to the gateway, whatever the host. */
export function follow(gateway: Client, link: string, options = {}) {
  const { host, pathname, search } = new URL(link);
  return gateway.request(pathname + search, { host, ...options });
}
