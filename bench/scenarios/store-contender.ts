import { storeOrigin } from "../../test/support/origins.ts";
import type { SwiftContender } from "../contenders/contender.ts";
import { startGateway } from "../contenders/gateway.ts";
import type { Entrant } from "../measure/compare.ts";
import type { Load } from "../measure/load.ts";
import { CONNECTIONS } from "../measure/wrk.ts";
import type { Stage } from "../stage.ts";

/** The gateway on an empty built-in store. */
export async function startStore(stage: Stage): Promise<SwiftContender & AsyncDisposable> {
  return startGateway(await stage.command(), stage.folder(), storeOrigin());
}

export function asOwner(contender: SwiftContender, load: Load): Load {
  return { ...load, headers: { "X-Auth-Token": contender.session.token } };
}

/** Enough names that two writes to one seldom meet, since Swift may drop the earlier unwritten. */
export function putting(contender: SwiftContender, folder: string, body: Uint8Array): Entrant {
  const paths = Array.from({ length: 16 * CONNECTIONS }, (_, name) => `${folder}/${name}`);
  const load = { paths, method: "PUT", body, expected: new Uint8Array() };
  return { contender, load: asOwner(contender, load) };
}

/** `names` follow the account. The listing is first checked to have `length` entries. */
export async function listing(
  contender: SwiftContender,
  names: string,
  length: number,
): Promise<Entrant> {
  const { session } = contender;
  const { body, text } = await session.request(names);
  if (JSON.parse(text).length !== length) {
    throw new Error(`${contender.name} did not list ${length} entries for ${names}.`);
  }
  const load = { paths: [`/v1/${session.account}/${names}`], expected: body };
  return { contender, load: asOwner(contender, load) };
}
