import { randomBytes } from "node:crypto";
import type { Container } from "../../test/support/client.ts";
import { shell } from "../../test/support/shell.ts";
import type { SwiftContender } from "../contenders/contender.ts";
import { figure } from "../markdown.ts";
import { compare, type Entrant } from "../measure/compare.ts";
import { runWrk } from "../measure/wrk.ts";
import type { Scenario } from "../scenario.ts";
import { asOwner, listing, putting, startStore } from "./store-contender.ts";

const [SMALL, LARGE] = [10_000, 100_000];
const FOLDERS = 100;
const PAGE = 1000;
/** Few enough for one run of wrk on a slow disk. */
const BATCH = 10_000;
/** The larger container may cost half as much again. */
const TARGET = 0.67;

type Work = (store: SwiftContender, container: Container) => Entrant | Promise<Entrant>;

/** In this order, since the PUTs add names. */
const WORKS: Record<string, Work> = {
  "A page of 1,000 from the middle": (store, { name }) =>
    listing(store, `${name}?format=json&limit=${PAGE}&marker=50/`, PAGE),
  "A delimiter listing of 100 folders": (store, { name }) =>
    listing(store, `${name}?format=json&delimiter=/`, FOLDERS),
  "A 4 KiB PUT": (store, { path }) => putting(store, `${path}/50`, randomBytes(4096)),
};

export const storeScale: Scenario = {
  name: "store-scale",
  title: "The built-in store: a container of 100,000 objects beside one of 10,000",
  async run(stage, timing) {
    await using store = await startStore(stage);
    const [small, large] = [await fill(store, SMALL), await fill(store, LARGE)];
    await checkWithRclone(store, large, stage.folder());

    const named = (count: number): SwiftContender => ({
      ...store,
      name: `${figure(count)} objects`,
    });
    const parts = [`rclone listed each of the ${figure(LARGE)} objects once.`];
    for (const [title, work] of Object.entries(WORKS)) {
      const entrants = [
        await work(named(LARGE), large),
        { ...(await work(named(SMALL), small)), target: TARGET },
      ];
      parts.push(`${title}:`, await compare(entrants, timing));
    }
    return parts.join("\n\n");
  },
};

function namesOf(count: number): string[] {
  return Array.from({ length: count }, (_, index) => `${index % FOLDERS}/file-${index}`);
}

async function fill(store: SwiftContender, count: number): Promise<Container> {
  const container = await store.session.container();
  const paths = namesOf(count).map((name) => `${container.path}/${name}`);
  const put = { once: true, method: "PUT", body: Buffer.from("x"), expected: new Uint8Array() };
  while (paths.length > 0) {
    await runWrk(store, asOwner(store, { ...put, paths: paths.splice(0, BATCH) }));
  }
  return container;
}

async function checkWithRclone(
  { port, session }: SwiftContender,
  container: Container,
  folder: string,
): Promise<void> {
  const output = await shell(`rclone lsf -R --files-only :swift:${container.name}`, folder, {
    RCLONE_CONFIG: "rclone.conf",
    RCLONE_SWIFT_STORAGE_URL: `http://127.0.0.1:${port}/v1/${session.account}`,
    RCLONE_SWIFT_AUTH_TOKEN: session.token,
  });
  if (output.trimEnd().split("\n").sort().join() !== namesOf(LARGE).sort().join()) {
    throw new Error("rclone did not list exactly the objects that were stored.");
  }
}
