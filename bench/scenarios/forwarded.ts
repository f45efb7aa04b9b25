import { randomBytes } from "node:crypto";
import type { SwiftContender } from "../contenders/contender.ts";
import { compare, type Entrant } from "../measure/compare.ts";
import type { Load } from "../measure/load.ts";
import { CONNECTIONS } from "../measure/wrk.ts";
import type { Scenario } from "../scenario.ts";

const FILE = randomBytes(4096);

export const forwardedGet: Scenario = {
  name: "forwarded-get",
  title: "A 4 KiB GET with a token",
  async run(stage, timing) {
    const swift = await stage.swift();
    const container = await swift.session.container();
    await container.put("file", FILE);
    const load = { paths: [`${container.path}/file`], expected: FILE };
    return compare(
      [withToken(await stage.gateway(), load), { ...withToken(swift, load), target: 0.8 }],
      timing,
    );
  },
};

export const forwardedPut: Scenario = {
  name: "forwarded-put",
  title: "A 4 KiB PUT with a token",
  async run(stage, timing) {
    const swift = await stage.swift();
    return compare(
      [
        await uploading(await stage.gateway(), swift),
        { ...(await uploading(swift, swift)), target: 0.8 },
      ],
      timing,
    );
  },
};

async function uploading(contender: SwiftContender, swift: SwiftContender): Promise<Entrant> {
  const container = await contender.session.container();
  await container.put("probe", FILE);
  const stored = await swift.session.request(`${container.name}/probe`);
  if (!stored.body.equals(FILE)) throw new Error(`${contender.name} stored the wrong bytes.`);

  // Of simultaneous writes to one name, Swift may drop the earlier ones unwritten.
  const paths = Array.from({ length: 16 * CONNECTIONS }, (_, name) => `${container.path}/${name}`);
  return withToken(contender, { paths, method: "PUT", body: FILE, expected: new Uint8Array() });
}

function withToken(contender: SwiftContender, load: Load): Entrant {
  return { contender, load: { ...load, headers: { "X-Auth-Token": contender.session.token } } };
}
