import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { promisify } from "node:util";
import { Child } from "../child.ts";
import { send } from "../http.ts";
import { freePorts } from "../ports.ts";
import { scratchFolder } from "../scratch.ts";
import { ini } from "./ini.ts";

export const KEYSTONE_ADMIN = { user: "admin", project: "admin", key: "admin-password" } as const;

export interface KeystoneLogin {
  user: string;
  project: string;
  key: string;
  domain?: string;
}

/** A real Keystone on SQLite, on loopback. */
export class Keystone implements AsyncDisposable {
  readonly url: string;
  readonly #port: number;
  readonly #server: Child;
  readonly #running: AsyncDisposableStack;

  constructor(port: number, server: Child, running: AsyncDisposableStack) {
    this.url = urlOn(port);
    this.#port = port;
    this.#server = server;
    this.#running = running;
  }

  async logIn({ user, project, key, domain = "Default" }: KeystoneLogin) {
    const inDomain = (name: string) => ({ name, domain: { name: domain } });
    const password = { user: { ...inDomain(user), password: key } };
    const auth = {
      identity: { methods: ["password"], password },
      scope: { project: inDomain(project) },
    };
    const answer = await this.call("POST", "auth/tokens", "", { auth });
    const token = answer.headers.get("X-Subject-Token") ?? "";
    return { token, account: `AUTH_${JSON.parse(answer.text).token.project.id}` };
  }

  /** Throws unless it succeeds. */
  async call(method: string, path: string, token: string, json?: object) {
    const answer = await send(this.#port, `/v3/${path}`, {
      method,
      headers: { "Content-Type": "application/json", ...(token && { "X-Auth-Token": token }) },
      body: json && JSON.stringify(json),
    });
    if (answer.status < 300) return answer;
    throw new Error(`${method} ${path}: ${answer.text}\n${this.#server.output}`);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#running.disposeAsync();
  }
}

export async function startKeystone(): Promise<Keystone> {
  await using started = new AsyncDisposableStack();
  const folder = started.use(scratchFolder()).path;
  const { port } = await freePorts(["port"]);
  const file = join(folder, "keystone.conf");
  writeFileSync(file, keystoneConfig(folder));
  mkdirSync(join(folder, "keys"), { mode: 0o700 });

  // Nothing is inherited, since Keystone reads OS_* variables too.
  const env = { PATH: process.env.PATH, OS_KEYSTONE_CONFIG_DIR: folder };
  const manage = (...args: string[]) =>
    promisify(execFile)("keystone-manage", ["--config-file", file, ...args], { env });
  const { uid, gid } = userInfo();
  await manage("db_sync");
  allowWritesBesideReads(join(folder, "keystone.db"));
  await manage("fernet_setup", `--keystone-user=${uid}`, `--keystone-group=${gid}`);
  await manage(
    "bootstrap",
    `--bootstrap-password=${KEYSTONE_ADMIN.key}`,
    "--bootstrap-region-id=north",
    `--bootstrap-public-url=${urlOn(port)}`,
    `--bootstrap-internal-url=${urlOn(port)}`,
  );

  const child = new Child("keystone-wsgi-public", ["--host=127.0.0.1", `--port=${port}`], { env });
  started.defer(async () => void (await child.stop("SIGKILL")));
  await child.printed(/Available at/);
  return new Keystone(port, child, started.move());
}

/** Keystone leaves reads open, which in SQLite's default mode would lock out its own writes. */
function allowWritesBesideReads(file: string): void {
  using database = new DatabaseSync(file);
  database.exec("PRAGMA journal_mode = WAL");
}

function urlOn(port: number): string {
  return `http://127.0.0.1:${port}/v3`;
}

function keystoneConfig(folder: string): string {
  const keys = { key_repository: join(folder, "keys") };
  return ini({
    DEFAULT: { use_stderr: true },
    database: { connection: `sqlite:///${join(folder, "keystone.db")}`, sqlite_synchronous: false },
    identity: { password_hash_rounds: 4 },
    fernet_tokens: keys,
    fernet_receipts: keys,
    credential: keys,
  });
}
