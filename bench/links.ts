import { inSeconds, signedQuery } from "../test/support/links.ts";

export const KEY = "a container key";
export const SIGNED = { "X-Container-Meta-Temp-URL-Key": KEY };

/** A link to an object in a `SIGNED` container, which outlasts any run. */
export function linkTo(container: { path: string }, object: string, lifetime = 86_400): string {
  const path = `${container.path}/${object}`;
  return path + signedQuery(KEY, path, { expires: inSeconds(lifetime) });
}
