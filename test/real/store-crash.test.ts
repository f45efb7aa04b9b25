import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { expect, inject, it } from "vitest";
import { type OwnGateway, type Session, startGateway } from "../support/gateway.ts";
import { md5 } from "../support/scene.ts";
import { scratchFolder } from "../support/scratch.ts";

const ROUNDS = 20;
/** Empty, in a row, and in R2. Undefined is a deletion. */
const SIZES = [0, 4096, 300_000, undefined, 20_000, 100, 1_000_000];
const ABSENT = "absent";

interface Entry {
  name: string;
  hash: string;
  bytes: number;
}

/** Writes one name after another, and knows what each may hold. No other writer has its names. */
class Writer {
  /** The digest last acknowledged, and that of a later write whose answer was lost. */
  readonly possible = new Map<string, string[]>();
  readonly acknowledged: string[] = [];
  readonly #names: readonly string[];
  readonly #sizes: readonly (number | undefined)[];
  #step = 0;

  constructor(names: readonly string[], sizes: readonly (number | undefined)[]) {
    this.#names = names;
    this.#sizes = sizes;
  }

  /** False if the server went away. */
  async write(session: Session): Promise<boolean> {
    const step = this.#step++;
    const name = this.#names[step % this.#names.length] ?? "";
    const size = this.#sizes[step % this.#sizes.length];
    const bytes = size === undefined ? undefined : randomBytes(size);
    const digest = bytes === undefined ? ABSENT : md5(bytes);
    const body = bytes && step % 2 === 0 ? Readable.from([bytes]) : bytes;
    this.possible.set(name, [...(this.possible.get(name) ?? [ABSENT]), digest]);

    const method = bytes === undefined ? "DELETE" : "PUT";
    const answer = await session.request(name, { method, body }).catch(() => undefined);
    if (answer === undefined) return false;
    expect(bytes === undefined ? [204, 404] : [201]).toContain(answer.status);
    this.possible.set(name, [digest]);
    if (bytes !== undefined) this.acknowledged.push(digest);
    return true;
  }
}

it.runIf(inject("origin").kind === "store")(
  "keeps every acknowledged write and version whole through 20 SIGKILLs",
  { timeout: 300_000 },
  async () => {
    using data = scratchFolder();
    const owners = ["a", "b", "c", "d"].map(
      (owner) =>
        new Writer(
          [1, 2, 3].map((n) => `plain/${owner}${n}`),
          SIZES,
        ),
    );
    // These race for one name, each body different, so each must end up as a version of its own.
    const rivals = [1, 2, 3].map((skip) => new Writer(["versioned/o"], SIZES.slice(skip)));

    for (let round = 0; round < ROUNDS; round++) {
      await using gateway = await startGateway({ data: data.path });
      const session = await gateway.login();
      if (round === 0) await createContainers(session);
      await checkOwned(session, owners);
      await writeUntilKilled(gateway, session, [...owners, ...rivals], 15 + round);
    }

    await using gateway = await startGateway({ data: data.path });
    const session = await gateway.login();
    await checkOwned(session, owners);
    const kept = async (): Promise<Entry[]> => [
      ...(await list(session, "versioned")),
      ...(await list(session, "archive")),
    ];
    // A version displaced by the last, unacknowledged write waits for the container's alarm.
    const acknowledged = rivals.flatMap((rival) => rival.acknowledged);
    await expect
      .poll(async () => (await kept()).map(({ hash }) => hash), { timeout: 30_000, interval: 250 })
      .toEqual(expect.arrayContaining(acknowledged));
    const hashes = (await kept()).filter(({ bytes }) => bytes > 0).map(({ hash }) => hash);
    expect(acknowledged.length).toBeGreaterThan(ROUNDS);
    expect(new Set(hashes).size).toBe(hashes.length);
    for (const container of ["versioned", "archive"]) await readAll(session, container);
    await expect.poll(() => uncounted(session), { timeout: 30_000, interval: 250 }).toEqual([0, 0]);
  },
);

async function createContainers(session: Session): Promise<void> {
  await session.request("plain", { method: "PUT" });
  await session.request("archive", { method: "PUT" });
  await session.request("versioned", {
    method: "PUT",
    headers: { "X-Versions-Location": "archive" },
  });
  await session.request("versioned/o", { method: "DELETE" });
  expect(await list(session, "archive"), "Versions are not being kept.").toHaveLength(1);
}

/** The kill follows an acknowledgement at once, while the other writers are mid-request. */
async function writeUntilKilled(
  gateway: OwnGateway,
  session: Session,
  writers: readonly Writer[],
  writes: number,
): Promise<void> {
  let left = writes;
  async function keepWriting(writer: Writer): Promise<void> {
    while (left > 0 && (await writer.write(session))) {
      // workerd goes first, or it would outlive its supervisor by a moment.
      if (--left === 0) process.kill(gateway.pids.runtime, "SIGKILL");
    }
  }
  await Promise.all(writers.map(keepWriting));
  await gateway.kill();
  expect(left).toBeLessThanOrEqual(0);
}

async function checkOwned(session: Session, owners: readonly Writer[]): Promise<void> {
  const listed = await readAll(session, "plain");
  for (const { possible } of owners) {
    for (const [name, digests] of possible) {
      const found = listed.get(name) ?? ABSENT;
      expect(digests, name).toContain(found);
      if (found === ABSENT) expect((await session.request(name)).status).toBe(404);
      possible.set(name, [found]);
    }
  }
}

/** Checks that each listed object is whole, and gives their digests. */
async function readAll(session: Session, container: string): Promise<Map<string, string>> {
  const digests = new Map<string, string>();
  for (const { name, hash, bytes } of await list(session, container)) {
    const { body } = await session.request(`${container}/${name}`);
    expect({ name, hash: md5(body), bytes: body.length }).toEqual({ name, hash, bytes });
    digests.set(`${container}/${name}`, hash);
  }
  return digests;
}

/** Checks the container's counts against its listing. */
async function list(session: Session, container: string): Promise<Entry[]> {
  const { headers, text } = await session.request(`${container}?format=json`);
  const entries: Entry[] = JSON.parse(text);
  expect(headers.get("X-Container-Object-Count")).toBe(String(entries.length));
  expect(headers.get("X-Container-Bytes-Used")).toBe(String(totalBytes(entries)));
  return entries;
}

/** The objects and bytes by which the account's totals fall short of the listings. */
async function uncounted(session: Session): Promise<number[]> {
  const listings = ["plain", "versioned", "archive"].map((container) => list(session, container));
  const entries = (await Promise.all(listings)).flat();
  const { headers } = await session.request("", { method: "HEAD" });
  return [
    entries.length - Number(headers.get("X-Account-Object-Count")),
    totalBytes(entries) - Number(headers.get("X-Account-Bytes-Used")),
  ];
}

function totalBytes(entries: readonly Entry[]): number {
  return entries.reduce((sum, { bytes }) => sum + bytes, 0);
}
