import type { Arrival } from "../../visit.ts";

/** What OpenStack's own clients ask for first. They log in at the address that it gives. */
export function describeVersion({ target }: Arrival, id: "v2.0" | "v3.0"): Response {
  const href = target.site + target.rawPath.replace(/\/?$/, "/");
  return Response.json({ version: { id, status: "stable", links: [{ rel: "self", href }] } });
}
