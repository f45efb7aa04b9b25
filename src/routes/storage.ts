import { authenticate } from "../access/authenticate.ts";
import { type Address, parseAddress } from "../address/address.ts";
import { ignore } from "../content/streams.ts";
import { methodNotAllowed, unauthorized } from "../errors.ts";
import { type Arrival, isInContainer, isRead } from "../visit.ts";
import { callApi } from "./api/api.ts";
import type { AppContext } from "./arrival.ts";
import { preflight, STORAGE_METHODS, shareAcrossOrigins } from "./cors.ts";
import { failure } from "./failure.ts";
import { followSignedLink } from "./signed-link.ts";
import { visitSite } from "./site/site.ts";

/** Accounts, containers and objects, on every kind of host: address, then grant, then route. */
export async function storage(c: AppContext): Promise<Response> {
  const arrival = c.get("arrival");
  const { gateway, request, target } = arrival;
  const address = await parseAddress(target, gateway.directory);
  if (request.method === "OPTIONS") return preflight(arrival, address);

  const pageOrigin = request.headers.get("Origin");
  if (pageOrigin === null || address.path.kind === "account") return route(arrival, address);
  const response = await route(arrival, address).catch((error) => failure(error, request));
  const policy = await gateway.policies.container(address.path).catch(ignore);
  if (policy) shareAcrossOrigins(policy, pageOrigin, response.headers);
  return response;
}

async function route(arrival: Arrival, address: Address): Promise<Response> {
  if (!STORAGE_METHODS.includes(arrival.request.method)) throw methodNotAllowed(STORAGE_METHODS);
  const grant = await authenticate(arrival, address);
  switch (grant.kind) {
    case "owner":
    case "origin-user":
      return callApi({ ...arrival, address, grant });
    case "signed-link": {
      const visit = { ...arrival, address, grant };
      if (isInContainer(visit)) return followSignedLink(visit);
      break;
    }
    case "anonymous": {
      const visit = { ...arrival, address, grant };
      if (isInContainer(visit) && isRead(visit.request)) return visitSite(visit);
      break;
    }
  }
  throw unauthorized();
}
