import { randomBytes } from "node:crypto";
import type { Container } from "../../test/support/client.ts";
import { MEBIBYTE } from "../../test/support/large-body.ts";
import { shell } from "../../test/support/shell.ts";
import type { SwiftContender } from "../contenders/contender.ts";
import { figure, markdownTable, verdict } from "../markdown.ts";
import { growthOf } from "../measure/growth.ts";
import { median, medianRatio } from "../measure/median.ts";
import type { Scenario, Timing } from "../scenario.ts";
import type { Stage } from "../stage.ts";

const MAX_GROWTH = 50;

export const zipLarge: Scenario = {
  name: "zip-large",
  title: "A zip of 20 members of 64 MiB",
  async run(stage, timing) {
    const [swift, gateway] = [await stage.swift(), await stage.gateway()];
    const bytes = randomBytes(64 * MEBIBYTE);
    const box = await swift.session.container();
    for (let index = 0; index < 20; index++)
      await box.put(`${index < 2 ? "few" : "more"}/${index}`, bytes);

    const direct = (): Promise<void> =>
      download(
        swift,
        `${box.path}/{few/0,few/1,${range(2, 20).map((index) => `more/${index}`)}}`,
        20 * bytes.length,
      );
    const [zip, plain] = await race(timing, [
      () => downloadZip(gateway, box, "", 20 * bytes.length),
      direct,
    ]);
    const ratio = medianRatio(plain, zip);
    const speed = (seconds: number[]): string =>
      figure((20 * bytes.length) / 1e6 / median(seconds));
    const growth = (folder: string, count: number): Promise<number> =>
      zipGrowth(stage, box, folder, count * bytes.length);
    const [tenth, whole] = [await growth("few", 2), await growth("", 20)];
    return markdownTable([
      { what: "the zip (MB/s)", value: speed(zip), target: "" },
      { what: "the members from Swift (MB/s)", value: speed(plain), target: "" },
      {
        what: "ratio",
        value: `${figure(ratio, 2)}×`,
        target: verdict("0.7× or more", ratio >= 0.7),
      },
      growthRow("growth for 128 MiB (MB)", tenth),
      growthRow("growth for 1,280 MiB (MB)", whole),
    ]);
  },
};

export const zipSmall: Scenario = {
  name: "zip-small",
  title: "A zip of 10,000 members of 1 KiB",
  async run(stage, timing) {
    const [swift, gateway] = [await stage.swift(), await stage.gateway()];
    const box = await swift.session.container();
    const indexes = range(0, 10_000).values();
    await Promise.all(
      range(0, 8).map(async () => {
        for (const index of indexes) await box.put(String(index), randomBytes(1024));
      }),
    );

    const rclone = (): Promise<unknown> =>
      shell(
        `rclone --config '' copy ':swift:${box.name}' copy; test "$(ls copy | wc -l)" = 10000`,
        stage.folder(),
        {
          RCLONE_SWIFT_STORAGE_URL: `http://127.0.0.1:${swift.port}/v1/${swift.session.account}`,
          RCLONE_SWIFT_AUTH_TOKEN: swift.session.token,
        },
      );
    // A round takes over a minute.
    const [zip, copy] = await race({ ...timing, rounds: Math.min(timing.rounds, 3) }, [
      () => downloadZip(gateway, box, "", 10_240_000),
      rclone,
    ]);
    const ratio = medianRatio(zip, copy);
    return markdownTable([
      { what: "the zip (s)", value: figure(median(zip), 1), target: "" },
      { what: "rclone copy from Swift (s)", value: figure(median(copy), 1), target: "" },
      {
        what: "ratio of times",
        value: `${figure(ratio, 2)}×`,
        target: verdict("1× or less", ratio <= 1),
      },
      growthRow("growth (MB)", await zipGrowth(stage, box, "", 10_240_000)),
    ]);
  },
};

/** The seconds of two pieces of work in each round. They take turns. */
async function race(
  { rounds }: Timing,
  works: readonly [() => Promise<unknown>, () => Promise<unknown>],
): Promise<[number[], number[]]> {
  const times: [number[], number[]] = [[], []];
  for (let round = 0; round < rounds; round++) {
    for (const index of [0, 1] as const) {
      const start = performance.now();
      await works[index]();
      times[index].push((performance.now() - start) / 1000);
    }
  }
  return times;
}

function zipGrowth(stage: Stage, box: Container, folder: string, bytes: number): Promise<number> {
  return growthOf(stage, "Swift", {
    async warmUp(gateway) {
      const small = await gateway.session.container();
      await small.put("one", randomBytes(MEBIBYTE));
      await downloadZip(gateway, small, "", MEBIBYTE);
    },
    run: (gateway) => downloadZip(gateway, box, folder, bytes),
  });
}

function growthRow(what: string, growth: number): Record<string, string> {
  return {
    what,
    value: figure(growth),
    target: verdict(`under ${MAX_GROWTH}`, growth < MAX_GROWTH),
  };
}

function downloadZip(
  gateway: SwiftContender,
  box: Container,
  folder: string,
  atLeast: number,
): Promise<void> {
  return download(gateway, `${box.path}/${folder}?download-all-as-zip=a.zip`, atLeast);
}

/** `path` may be one of curl's patterns, for several downloads on one connection. */
async function download(
  { port, session }: SwiftContender,
  path: string,
  atLeast: number,
): Promise<void> {
  const sizes = await shell(
    `curl -sSf --fail-early -H "X-Auth-Token: $TOKEN" -w '%{size_download} ' -o /dev/null "$URL"`,
    ".",
    {
      TOKEN: session.token,
      URL: `http://127.0.0.1:${port}${path}`,
    },
  );
  const total = sizes.split(" ").reduce((sum, size) => sum + Number(size), 0);
  if (!(total >= atLeast)) throw new Error(`${path} gave only ${total} bytes.`);
}

function range(from: number, before: number): number[] {
  return Array.from({ length: before - from }, (_, index) => from + index);
}
