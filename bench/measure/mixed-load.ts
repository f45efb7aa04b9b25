import { randomBytes, randomInt } from "node:crypto";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Client, Container } from "../../test/support/client.ts";
import { type Answer, open, type RequestOptions } from "../../test/support/http.ts";
import { signedQuery } from "../../test/support/links.ts";
import { KEY, md5, PUBLIC, SIGNED } from "../../test/support/scene.ts";
import { unzip } from "../../test/support/zip.ts";

const SIZES = [100, 100, 4096, 4096, 50_000, 50_000, 300_000, 2_000_000, 9_000_000];
const NAMES = 200;
const FOLDERS = 40;

/** Every object is one of these, so that its ETag tells what its bytes must be. */
const BODIES = new Map(SIZES.map((size) => randomBytes(size)).map((bytes) => [md5(bytes), bytes]));

type Counts = Record<"right" | "dropped by the client" | "502 or 504" | "broken off", number>;

/** Reads, writes, zips and hang-ups on one container. A wrong byte or status is thrown. */
export class MixedLoad {
  readonly #gateway: Client;
  readonly #box: Container;
  #token: string;
  #counts = noCounts();

  static async prepare(gateway: Client): Promise<MixedLoad> {
    const session = await gateway.login();
    const offers = {
      "X-Container-Meta-Web-Listings": "on",
      "X-Container-Meta-Allow-ZipDownload": "on",
    };
    const box = await session.container({ ...PUBLIC, ...SIGNED, ...offers });
    for (let index = 0; index < NAMES; index++) await box.put(nameOf(index), anyBody());
    return new MixedLoad(gateway, box, session.token);
  }

  private constructor(gateway: Client, box: Container, token: string) {
    this.#gateway = gateway;
    this.#box = box;
    this.#token = token;
  }

  async runUntil(end: number): Promise<void> {
    while (Date.now() < end) {
      const outcome = await this.#act().catch((error: NodeJS.ErrnoException): keyof Counts => {
        if (error.code !== "ECONNRESET" && error.code !== "EPIPE") throw error;
        return "broken off";
      });
      this.#counts[outcome]++;
    }
  }

  takeCounts(): Counts {
    const counts = this.#counts;
    this.#counts = noCounts();
    return counts;
  }

  #act(): Promise<keyof Counts> {
    const path = `${this.#box.path}/${nameOf(randomInt(NAMES))}`;
    const folder = `${this.#box.path}/${randomInt(FOLDERS)}/`;
    const headers = { "X-Auth-Token": this.#token };
    const turn = randomInt(100);
    if (turn < 35) return this.#ask(path, {}, checkObject);
    if (turn < 55) return this.#ask(path + signedQuery(KEY, path), {}, checkObject);
    if (turn < 70)
      return this.#ask(
        path,
        { headers: { Range: `bytes=${randomInt(90)}-${90 + randomInt(5e6)}` } },
        checkObject,
      );
    if (turn < 80) return this.#ask(path, { headers }, checkObject);
    if (turn < 84)
      return this.#ask(
        `${folder}?format=json`,
        {},
        (answer) => (answer.json() as unknown[]).length === NAMES / FOLDERS,
      );
    if (turn < 86) return this.#ask(`${folder}?download-all-as-zip=a.zip`, {}, checkZip);
    if (turn < 92)
      return this.#ask(
        path,
        { method: "PUT", headers, body: turn % 2 ? anyBody() : [anyBody()] },
        () => true,
      );
    return turn < 98 ? this.#dropDownload(path) : this.#dropUpload(path, headers);
  }

  async #ask(
    path: string,
    options: RequestOptions,
    isRight: (answer: Answer) => boolean,
  ): Promise<keyof Counts> {
    const answer = await this.#gateway.request(path, options);
    if (answer.status === 502 || answer.status === 504) return "502 or 504";
    // The origin forgets its tokens when it restarts.
    if (answer.status === 401 && options.headers?.["X-Auth-Token"] !== undefined) {
      this.#token = (await this.#gateway.login().catch(() => ({ token: this.#token }))).token;
      return "right";
    }
    if (answer.status < 300 && isRight(answer)) return "right";
    throw new Error(
      `${options.method ?? "GET"} ${path} went wrong, with ${answer.status}: ${answer.text.slice(0, 200)}`,
    );
  }

  async #dropDownload(path: string): Promise<keyof Counts> {
    const download = await open(this.#gateway.port, path);
    await once(download, "readable");
    download.destroy();
    return "dropped by the client";
  }

  /** If the part were stored, the next read of it would have an unknown ETag. */
  async #dropUpload(path: string, headers: Record<string, string>): Promise<keyof Counts> {
    async function* body(): AsyncGenerator<Uint8Array> {
      yield Buffer.alloc(100_000);
      await sleep(20);
      throw new Error("Dropped.");
    }
    await this.#gateway
      .request(path, { method: "PUT", headers, body: body() })
      .catch(() => undefined);
    return "dropped by the client";
  }
}

function checkObject({ headers, body }: Answer): boolean {
  const whole = BODIES.get(headers.get("ETag")?.replaceAll('"', "") ?? "");
  const [start = 0, end = Number.POSITIVE_INFINITY] =
    headers.get("Content-Range")?.match(/\d+/g)?.map(Number) ?? [];
  return whole?.subarray(start, end + 1).equals(body) ?? false;
}

function checkZip({ body }: Answer): boolean {
  const members = Object.values(unzip(body));
  return members.length === NAMES / FOLDERS && members.every((bytes) => BODIES.has(md5(bytes)));
}

function nameOf(index: number): string {
  return `${index % FOLDERS}/${index}`;
}

function anyBody(): Buffer {
  return [...BODIES.values()][randomInt(BODIES.size)] ?? Buffer.alloc(0);
}

function noCounts(): Counts {
  return { right: 0, "dropped by the client": 0, "502 or 504": 0, "broken off": 0 };
}
