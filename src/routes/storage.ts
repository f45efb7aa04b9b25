import { authenticate } from "../access/authenticate.ts";
import { type Address, parseAddress } from "../address/address.ts";
import { zipSelection } from "../address/zip.ts";
import { ignore } from "../content/streams.ts";
import { methodNotAllowed, ObjectChanged, unauthorized } from "../errors.ts";
import { type Arrival, isInContainer, isRead } from "../visit.ts";
import { callApi } from "./api/api.ts";
import type { AppContext } from "./arrival.ts";
import { preflight, STORAGE_METHODS, shareAcrossOrigins } from "./cors.ts";
import { failure } from "./failure.ts";
import { purgeAddress } from "./purge/purge.ts";
import { followSignedLink } from "./signed-link.ts";
import { visitSite } from "./site/site.ts";
import { downloadZip } from "./zip/zip.ts";

/** Accounts, containers and objects, on every kind of host: address, then grant, then route. */
export async function storage(c: AppContext): Promise<Response> {
  const arrival = c.get("arrival");
  const { gateway, request, target } = arrival;
  const address = await parseAddress(target, gateway.directory);
  if (request.method === "OPTIONS") return preflight(arrival, address);

  const pageOrigin = request.headers.get("Origin");
  if (pageOrigin === null || address.path.kind === "account") return answer(arrival, address);
  const response = await answer(arrival, address).catch((error) => failure(error, request));
  const policy = await Promise.resolve(gateway.cache.policies.forVisitors(address.path)).catch(
    ignore,
  );
  if (policy) shareAcrossOrigins(policy, pageOrigin, response.headers);
  return response;
}

/** A read that finds its object replaced under it starts over, once. */
async function answer(arrival: Arrival, address: Address): Promise<Response> {
  try {
    return await route(arrival, address);
  } catch (error) {
    if (!(error instanceof ObjectChanged && isRead(arrival.request))) throw error;
    return route(arrival, address);
  }
}

async function route(arrival: Arrival, address: Address): Promise<Response> {
  if (arrival.request.method === "PURGE") return purgeAddress(arrival, address);
  if (!STORAGE_METHODS.includes(arrival.request.method)) throw methodNotAllowed(STORAGE_METHODS);
  const grant = await authenticate(arrival, address);
  const zip = isRead(arrival.request) ? zipSelection(address) : undefined;
  if (zip !== undefined) {
    const visit = { ...arrival, address, grant };
    if (isInContainer(visit)) return downloadZip(visit, zip);
  }
  switch (grant.kind) {
    case "owner":
    case "origin-user":
      arrival.report.note("fwd=bypass");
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
