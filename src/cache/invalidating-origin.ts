import { decodeNames, type InContainer } from "../address/path.ts";
import { ignore } from "../content/streams.ts";
import type { Origin, OriginCall } from "../origin/origin.ts";
import type { EdgeCache } from "./cache.ts";

/**
 * The origin as routes have it: no write can pass without the cache hearing of it. That holds for
 * calls that change what their path names, so routes send a copy as a PUT, and deletes one by one.
 */
export function invalidating(origin: Origin, { policies, generations }: EdgeCache): Origin {
  async function write(call: OriginCall): Promise<Response> {
    let refused = false;
    try {
      const response = await origin.send(call);
      // A write that failed in any other way may have been applied all the same.
      refused = response.status >= 400 && response.status < 500 && response.status !== 404;
      return response;
    } finally {
      if (!refused) await invalidate(call);
    }
  }

  async function invalidate({ method, path, headers }: OriginCall): Promise<void> {
    switch (path.kind) {
      case "account":
        if (headers !== undefined) policies.forgetAccount(path.account);
        return;
      case "container":
        policies.forgetContainer(path);
        return generations.announce(path, "settings");
      case "object":
        await Promise.all([
          generations.announce(path, "objects", method === "DELETE" ? path.object : undefined),
          // The write has happened, so it must not fail for want of the archive's name.
          method !== "POST" && invalidateArchiveOf(path).catch(ignore),
        ]);
    }
  }

  async function invalidateArchiveOf(place: InContainer): Promise<void> {
    const { versions } = await policies.container(place);
    if (versions)
      await generations.announce({ ...place, container: decodeNames(versions) }, "objects");
  }

  return {
    send: (call) =>
      call.method === "GET" || call.method === "HEAD" ? origin.send(call) : write(call),
  };
}
