import type { TokenGrant } from "../../access/grant.ts";
import { originFor } from "../../access/reach.ts";
import { respond } from "../../content/serve.ts";
import type { OriginCall } from "../../origin/origin.ts";
import { refusalOf } from "../../origin/refusal.ts";
import type { Visit } from "../../visit.ts";
import { confine } from "../download.ts";
import { downstreamHeaders, upstreamHeaders } from "./headers.ts";

export const LISTING_PARAMETERS: readonly string[] = [
  "format",
  "limit",
  "marker",
  "end_marker",
  "prefix",
  "delimiter",
  "path",
  "reverse",
];

/** A call that the caller of `forward` may still adjust. */
export interface Forwarding extends OriginCall {
  readonly query: URLSearchParams;
  readonly headers: Headers;
}

/** The visit as a call to the origin, without its body. */
export function callOf({ request, address, grant }: Visit<TokenGrant>): Forwarding {
  const headers = upstreamHeaders(request.headers, grant);
  headers.delete("Content-Length");
  const query = [...address.query].filter(([name, value]) =>
    LISTING_PARAMETERS.includes(name) ? value !== "" : grant.kind === "origin-user",
  );
  return { method: request.method, path: address.path, query: new URLSearchParams(query), headers };
}

/** Adds a body, with the length that the request gave it. */
export function withBody(call: Forwarding, request: Request, body: OriginCall["body"]): Forwarding {
  const length = request.headers.get("Content-Length");
  if (length !== null) call.headers.set("Content-Length", length);
  return { ...call, body };
}

export async function forward(visit: Visit<TokenGrant>, call: OriginCall): Promise<Response> {
  return relay(visit, await originFor(visit).send(call));
}

/** Passes an origin's answer on, or throws its refusal. */
export async function relay(visit: Visit, response: Response): Promise<Response> {
  if (response.status >= 400) throw await refusalOf(response);
  const headers = downstreamHeaders(response.headers);
  confine(visit.target, headers);
  return respond(response.body, response.status, headers);
}
