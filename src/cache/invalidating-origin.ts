import { decodeNames, type InContainer, pathInAccount } from "../address/path.ts";
import type { Origin, OriginCall } from "../origin/origin.ts";
import type { EdgeCache } from "./cache.ts";

/** The origin as routes have it: no write can pass without the cache hearing of it. */
export function invalidating(origin: Origin, cache: EdgeCache): Origin {
  async function write(call: OriginCall): Promise<Response> {
    let refused = false;
    try {
      const response = await origin.send(call);
      // A write that failed in any other way may have been applied all the same.
      refused = response.status >= 400 && response.status < 500 && response.status !== 404;
      return response;
    } finally {
      if (!refused) await invalidate(cache, call);
    }
  }
  return {
    send: (call) =>
      call.method === "GET" || call.method === "HEAD" ? origin.send(call) : write(call),
  };
}

async function invalidate({ policies, generations }: EdgeCache, call: OriginCall): Promise<void> {
  const { path } = call;
  switch (path.kind) {
    case "account":
      if (call.headers !== undefined) policies.forgetAccount(path.account);
      return;
    case "container":
      policies.forgetContainer(path);
      return generations.announce(path, "settings");
    case "object":
      if (call.method === "COPY") return generations.announce(destinationOf(call, path), "objects");
      return generations.announce(
        path,
        "objects",
        call.method === "DELETE" ? path.object : undefined,
      );
  }
}

function destinationOf({ headers }: OriginCall, source: InContainer): InContainer {
  const account = decodeNames(headers?.get("Destination-Account") ?? source.account);
  const destination = pathInAccount(account, decodeNames(headers?.get("Destination") ?? ""));
  return destination.kind === "account" ? source : destination;
}
