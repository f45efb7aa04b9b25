import { authenticateToken } from "../access/authenticate.ts";
import type { TokenGrant } from "../access/grant.ts";
import { requireOwner } from "../access/ownership.ts";
import type { Caller } from "../visit.ts";
import type { AppContext } from "./arrival.ts";

/** A caller who is known to own an account. */
export interface Owner extends Caller<TokenGrant> {
  readonly account: string;
}

/** Management routes name no account: they are about the token's own. */
export async function authenticateOwner(c: AppContext): Promise<Owner> {
  const arrival = c.get("arrival");
  const caller = { ...arrival, grant: await authenticateToken(arrival) };
  const account = await arrival.gateway.sessions.accountOf(caller.grant);
  await requireOwner(caller, account);
  return { ...caller, account };
}

/** A list as lines of text, or as JSON for `?format=json`. */
export function listAnswer({ target }: Owner, lines: readonly string[], json: unknown): Response {
  const headers = { "Cache-Control": "no-store", "X-Content-Type-Options": "nosniff" };
  if (new URLSearchParams(target.rawQuery).get("format") === "json") {
    return Response.json(json, { headers });
  }
  return new Response(lines.map((line) => `${line}\n`).join(""), { headers });
}
