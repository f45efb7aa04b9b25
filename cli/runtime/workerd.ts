import { type ChildProcess, spawn } from "node:child_process";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { type Config, serializeConfig } from "miniflare";
import { CommandError } from "../errors.ts";

export interface Workerd extends AsyncDisposable {
  pid: number;
  /** That of the first socket. */
  port: number;
  /** Rejects when the process ends. */
  crashed: Promise<never>;
}

/** How long requests in flight may take to finish. `docker stop` waits ten seconds. */
const DRAIN_MS = 5000;

/** Any V8 flag brings this warning at every start. */
const HARMLESS = "bootstrap compile cache failed its compatibility check";

const hasProcessGroups = process.platform !== "win32";

/** Starts workerd and waits until it listens. Disposing of it drains and ends the process. */
export async function startWorkerd(
  config: Config,
  flags: readonly string[] = [],
): Promise<Workerd> {
  const binary: string = createRequire(import.meta.url)("workerd").default;
  const args = ["serve", "--binary", "--experimental", "--control-fd=3", ...flags, "-"];
  const child = spawn(binary, args, {
    stdio: ["pipe", "inherit", "pipe", "pipe"],
    env: { ...process.env, TZ: "UTC" },
    // Out of reach of the terminal's Ctrl-C, which would end it without a drain.
    detached: hasProcessGroups,
  });
  createInterface(child.stderr as Readable).on("line", (line) => {
    if (!line.includes(HARMLESS)) console.error(line);
  });
  const ended = new Promise<string>((resolve) => {
    child.on("error", (error) => resolve(error.message));
    child.on("exit", (code, signal) => resolve(signal ?? `exit code ${code}`));
  });
  const crashed = ended.then((cause): never => {
    throw new CommandError(`The Workers runtime ended unexpectedly (${cause}).`);
  });
  if (hasProcessGroups) killIfOrphaned(child);

  // The configuration holds secrets, so it goes through a pipe. If that breaks, `crashed` says why.
  child.stdin?.on("error", () => {}).end(serializeConfig(config));
  const port = await Promise.race([reportedPort(child.stdio[3] as Readable, config), crashed]);

  return {
    pid: child.pid as number,
    port,
    crashed,
    async [Symbol.asyncDispose](): Promise<void> {
      child.kill("SIGTERM");
      const deadline = setTimeout(() => child.kill("SIGKILL"), DRAIN_MS);
      await ended;
      clearTimeout(deadline);
    },
  };
}

function reportedPort(control: Readable, { sockets }: Config): Promise<number> {
  return new Promise((resolve) => {
    createInterface(control).on("line", (line) => {
      const message: { event: string; socket: string; port: number } = JSON.parse(line);
      if (message.event === "listen" && message.socket === sockets?.[0]?.name)
        resolve(message.port);
    });
  });
}

/**
 * A server that is killed outright must not leave workerd writing to an unlocked data folder. The
 * shell's input closes however this process dies. Windows ends child processes by itself.
 */
function killIfOrphaned(child: ChildProcess): void {
  if (child.pid === undefined) return;
  const watchdog = spawn("/bin/sh", ["-c", `read _; kill -KILL ${child.pid}`], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  // An image without a shell does without the watchdog.
  watchdog.on("error", () => {});
  child.on("exit", () => watchdog.kill("SIGKILL"));
}
