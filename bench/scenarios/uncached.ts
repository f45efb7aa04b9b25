import { randomBytes } from "node:crypto";
import { linkTo, SIGNED } from "../links.ts";
import { compare, type Phase } from "../measure/compare.ts";
import type { Load } from "../measure/load.ts";
import type { Scenario } from "../scenario.ts";

const FILE = randomBytes(4096);

/** Uploading takes several times as long as reading, so these turns are shorter than asked. */
const OBJECTS_PER_SECOND = 200;
const UPLOADERS = 4;

export const noStore: Scenario = {
  name: "no-store",
  title: "A 4 KiB signed download with `Cache-Control: no-store`",
  async run(stage, timing) {
    const swift = await stage.swift();
    const container = await swift.session.container(SIGNED);
    await container.put("file", FILE, { "Cache-Control": "no-store" });
    const load = { paths: [linkTo(container, "file")], expected: FILE };
    return compare(
      [
        { contender: await stage.gateway(), load: { ...load, cacheStatus: "fwd=" } },
        { contender: swift, load, target: 0.8 },
      ],
      timing,
    );
  },
};

export const firstRead: Scenario = {
  name: "first-read",
  title: "First signed downloads of different 4 KiB objects",
  async run(stage, timing) {
    const swift = await stage.swift();
    const container = await swift.session.container(SIGNED);
    const perRound = OBJECTS_PER_SECOND * timing.seconds;
    const namesIn = (phase: Phase): string[] => {
      const length = phase === "check" ? 1 : phase === "warm-up" ? OBJECTS_PER_SECOND : perRound;
      return Array.from({ length }, (_, index) => `${phase}/${index}`);
    };

    const rounds = Array.from({ length: timing.rounds }, (_, round): Phase => `round-${round}`);
    const pending = (["check", "warm-up", ...rounds] as const).flatMap(namesIn).values();
    const upload = async (): Promise<void> => {
      for (const name of pending) await container.put(name, FILE);
    };
    await Promise.all(Array.from({ length: UPLOADERS }, upload));

    const load = (phase: Phase): Load => ({
      paths: namesIn(phase).map((name) => linkTo(container, name)),
      once: true,
      expected: FILE,
    });
    const cacheStatus = "fwd=uri-miss; stored";
    const table = await compare(
      [
        { contender: await stage.gateway(), load: (phase) => ({ ...load(phase), cacheStatus }) },
        { contender: swift, load, target: 0.8 },
      ],
      timing,
    );
    return `${table}\n\nA round reads ${perRound} new objects, once each.`;
  },
};
