import { randomBytes } from "node:crypto";
import { filled } from "../../test/support/scene.ts";
import type { SwiftContender } from "../contenders/contender.ts";
import { compare, type Entrant } from "../measure/compare.ts";
import type { Scenario } from "../scenario.ts";
import { asOwner, listing, putting, startStore } from "./store-contender.ts";

const FILE = randomBytes(4096);
const LISTED = 1000;

export const storePut = againstSwift("store-put", "a 4 KiB PUT", async (contender) =>
  putting(contender, (await contender.session.container()).path, FILE),
);

export const storeGet = againstSwift("store-get", "a 4 KiB GET", async (contender) => {
  const { path } = await filled(contender.session, {}, { file: FILE });
  return { contender, load: asOwner(contender, { paths: [`${path}/file`], expected: FILE }) };
});

export const storeListing = againstSwift(
  "store-listing",
  "a JSON listing of 1,000 objects",
  async (contender) => {
    const objects = Array.from({ length: LISTED }, (_, name) => [`file-${name}`, FILE]);
    const { name } = await filled(contender.session, {}, Object.fromEntries(objects));
    return listing(contender, `${name}?format=json`, LISTED);
  },
);

function againstSwift(
  name: string,
  work: string,
  enter: (contender: SwiftContender) => Promise<Entrant>,
): Scenario {
  return {
    name,
    title: `The built-in store: ${work}`,
    async run(stage, timing) {
      await using store = await startStore(stage);
      const entrants = [await enter(store), { ...(await enter(await stage.swift())), target: 1 }];
      return await compare(entrants, timing);
    },
  };
}
