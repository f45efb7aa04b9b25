import { allows } from "../../access/rules.ts";
import { hideSecrets } from "../../access/secrets.ts";
import { notFound, unauthorized } from "../../errors.ts";
import { LISTING_PARAMETERS, relay } from "../api/forward.ts";
import { pickHeaders } from "../upload.ts";
import type { SiteVisit } from "./public-read.ts";

/** The root of a public container that is no site: Swift's own listing, given `.rlistings`. */
export async function publicApiListing(visit: SiteVisit): Promise<Response> {
  const { gateway, request, address, policy } = visit;
  if (!(await allows(visit, "list", address.path))) {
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
  await hideSecrets(visit, address.path.account, response.headers);
  return response;
}
