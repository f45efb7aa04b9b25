import type { Address } from "../address/address.ts";
import { unauthorized } from "../errors.ts";
import type { Arrival } from "../visit.ts";
import { ANONYMOUS, type Grant, type LinkGrant, type TokenGrant } from "./grant.ts";
import { isSignedLink } from "./signed-link.ts";

/** Credentials that fail are refused. They never fall back to being anonymous. */
export async function authenticate(
  arrival: Arrival,
  address: Address,
): Promise<Exclude<Grant, LinkGrant>> {
  const { gateway, platform, request } = arrival;
  if (!isSignedLink(address)) return tokenOf(request) ? authenticateToken(arrival) : ANONYMOUS;
  const grant = await gateway.signedLinks.verify(address, request.method, () =>
    platform.clientAddress(request),
  );
  if (grant === undefined) throw unauthorized();
  return grant;
}

export async function authenticateToken({ gateway, request }: Arrival): Promise<TokenGrant> {
  const token = tokenOf(request);
  const grant = token ? await gateway.sessions.grantOf(token) : undefined;
  if (grant === undefined) throw unauthorized();
  return grant;
}

export function tokenOf({ headers }: Request): string {
  return headers.get("X-Auth-Token") ?? headers.get("X-Storage-Token") ?? "";
}
