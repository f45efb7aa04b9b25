import { type Answer, send } from "../../test/support/http.ts";
import type { Contender } from "../contenders/contender.ts";
import type { Load } from "./load.ts";

/** Makes sure that what is about to be timed is the real work: right bytes, credentials checked. */
export async function checkAnswers({ name, port }: Contender, load: Load): Promise<void> {
  const { paths, method, headers = {}, body, expected } = load;
  const path = paths[0] ?? "/";

  const answer = await send(port, path, { method, headers, body });
  if (answer.status >= 300 || !answer.body.equals(expected)) {
    throw new Error(`${name} did not give the expected bytes for ${path} (${answer.status}).`);
  }

  const mustRefuse = (credential: string, { status }: Answer): void => {
    if (status !== 401) throw new Error(`${name} answered a bad ${credential} with ${status}.`);
  };
  const forged = path.replace(/(?<=temp_url_sig=)./, (digit) => (digit === "0" ? "1" : "0"));
  if (forged !== path) mustRefuse("signature", await send(port, forged, { method, headers }));
  if ("X-Auth-Token" in headers) {
    const unknown = { ...headers, "X-Auth-Token": "AUTH_tk0" };
    mustRefuse("token", await send(port, path, { method, headers: unknown }));
  }
}

/** For a hot load, whose answers wrk does not read. */
export async function checkCacheStatus({ name, port }: Contender, load: Load): Promise<void> {
  if (!load.hot || load.cacheStatus === undefined) return;
  const { headers } = await send(port, load.paths[0] ?? "/", { headers: load.headers });
  const status = headers.get("Cache-Status");
  if (!status?.includes(load.cacheStatus)) {
    throw new Error(`${name} has the Cache-Status ${status}, without "${load.cacheStatus}".`);
  }
}
