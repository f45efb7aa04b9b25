import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { Child } from "../child.ts";
import { Client, Session } from "../client.ts";
import { freePorts } from "../ports.ts";
import { scratchFolder } from "../scratch.ts";
import {
  type Layout,
  proxyConfig,
  STORAGE_SERVERS,
  type StorageServer,
  type SwiftOptions,
  storageConfig,
} from "./config.ts";
import { KEYSTONE_ADMIN } from "./keystone.ts";
import { SWIFT_USERS } from "./users.ts";

export interface Swift extends AsyncDisposable {
  port: number;
  pids: number[];
  /** Kills every server, and starts them again after a while. Its data stays; its tokens do not. */
  restart(downMs: number): Promise<void>;
  kill(server: StorageServer): Promise<void>;
}

const DEVICE = "disk";
const START_TIMEOUT_MS = 90_000;

/** A real OpenStack Swift with one replica, on loopback. Disposing of it leaves nothing behind. */
export async function startSwift(options: SwiftOptions = {}): Promise<Swift> {
  await using started = new AsyncDisposableStack();
  const folder = started.use(scratchFolder()).path;
  const ports = await freePorts([...STORAGE_SERVERS, "proxy", "memcached"]);
  const layout: Layout = { folder, ports };

  mkdirSync(join(folder, "devices", DEVICE), { recursive: true });
  await Promise.all(STORAGE_SERVERS.map((server) => buildRing(server, layout)));

  const launch = (): Child[] => [
    ...STORAGE_SERVERS.map((server) => startServer(server, storageConfig(server, layout), folder)),
    new Child("memcached", [
      "-l",
      "127.0.0.1",
      "-p",
      `${ports.memcached}`,
      "-u",
      userInfo().username,
    ]),
    startServer("proxy", proxyConfig(layout, options), folder),
  ];
  let children = launch();
  const kill = async (): Promise<void> =>
    void (await Promise.all(children.map((child) => child.stop("SIGKILL"))));
  started.defer(kill);
  await waitUntilWorking(() => useEveryServer(ports.proxy, options), children);

  const running = started.move();
  return {
    port: ports.proxy,
    pids: children.map(({ pid }) => pid),
    async restart(downMs) {
      await kill();
      await sleep(downMs);
      children = launch();
      await waitUntilWorking(() => useEveryServer(ports.proxy, options), children);
    },
    async kill(server) {
      await children[STORAGE_SERVERS.indexOf(server)]?.stop("SIGKILL");
    },
    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}

async function buildRing(server: StorageServer, { folder, ports }: Layout): Promise<void> {
  const steps = [
    // 2³ partitions, one replica, no wait between moves.
    ["create", "3", "1", "0"],
    ["add", `r1z1-127.0.0.1:${ports[server]}/${DEVICE}`, "100"],
    ["rebalance"],
  ];
  for (const step of steps) {
    await promisify(execFile)("swift-ring-builder", [`${server}.builder`, ...step], {
      cwd: folder,
    });
  }
}

function startServer(name: string, config: string, folder: string): Child {
  const file = join(folder, `${name}-server.conf`);
  writeFileSync(file, config);
  return new Child(`swift-${name}-server`, [file, "--verbose"]);
}

async function waitUntilWorking(
  probe: () => Promise<void>,
  children: readonly Child[],
): Promise<void> {
  const deadline = Date.now() + START_TIMEOUT_MS;
  for (;;) {
    try {
      return await probe();
    } catch (cause) {
      if (Date.now() > deadline || children.some((child) => !child.running)) {
        const logs = children.map((child) => child.output).join("\n");
        throw new Error(`Swift did not start:\n${logs}`, { cause });
      }
      await sleep(300);
    }
  }
}

/** In the reseller's account, so that the tests find theirs empty. */
async function useEveryServer(port: number, { keystone }: SwiftOptions): Promise<void> {
  const client = new Client(port, SWIFT_USERS.reseller);
  const admin = await keystone?.logIn(KEYSTONE_ADMIN);
  const session = admin ? new Session(client, admin.account, admin.token) : await client.login();
  const container = await session.container();
  await container.put("probe");
}
