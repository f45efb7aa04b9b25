import { allowsAnyone } from "../../access/rules.ts";
import { notFound, unauthorized } from "../../errors.ts";
import { LISTING_PARAMETERS, relay } from "../api/forward.ts";
import { isForOwnersOnly } from "../api/headers.ts";
import { pickHeaders } from "../upload.ts";
import type { SiteVisit } from "./public-read.ts";

/** The root of a public container that is no site: Swift's own listing, given `.rlistings`. */
export async function publicApiListing(visit: SiteVisit): Promise<Response> {
  const { gateway, request, address, policy } = visit;
  if (!allowsAnyone(policy, "list", request)) {
    throw policy.meta.has("web-404-page") ? notFound() : unauthorized();
  }
  const query = [...address.query].filter(
    ([name, value]) => value && LISTING_PARAMETERS.includes(name),
  );
  const listing = await gateway.origin.send({
    method: request.method,
    path: address.path,
    query: new URLSearchParams(query),
    headers: pickHeaders(request.headers, (name) => name === "accept"),
  });
  const response = await relay(visit, listing);
  for (const name of [...response.headers.keys()].filter(isForOwnersOnly)) {
    response.headers.delete(name);
  }
  return response;
}
