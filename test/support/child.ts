import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";

// Each child listens for this process's end, and a test may have a whole Swift of them.
process.setMaxListeners(0);

export interface Ending {
  code: number | null;
  signal: NodeJS.Signals | null;
}

/** A process that a test started, with everything it has printed. */
export class Child {
  readonly pid: number;
  readonly ended: Promise<Ending>;
  output = "";
  running = true;
  readonly #process: ChildProcess;

  constructor(command: string, args: readonly string[], options: SpawnOptions = {}) {
    const child = spawn(command, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
    const killOnExit = (): boolean => child.kill();
    process.on("exit", killOnExit);

    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => {
        this.output += text;
      });
    }
    child.on("error", (error) => {
      this.output += error.message;
    });
    // "close" waits for the output too, and so for any descendant that shares it.
    this.ended = new Promise((resolve) => {
      child.on("close", (code, signal) => {
        this.running = false;
        process.off("exit", killOnExit);
        resolve({ code, signal });
      });
    });
    this.pid = child.pid ?? Number.NaN;
    this.#process = child;
  }

  /** Waits for the output to match, and fails if the process ends first. */
  printed(pattern: RegExp): Promise<RegExpExecArray> {
    return new Promise((resolve, reject) => {
      const check = (): void => {
        const match = pattern.exec(this.output);
        if (!match) return;
        this.#process.stdout?.off("data", check);
        resolve(match);
      };
      this.#process.stdout?.on("data", check);
      check();
      this.ended.then(() =>
        reject(new Error(`Ended without printing ${pattern}:\n${this.output}`)),
      );
    });
  }

  stop(signal: NodeJS.Signals = "SIGTERM"): Promise<Ending> {
    this.#process.kill(signal);
    return this.ended;
  }
}
