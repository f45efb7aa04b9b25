import { containerKey, containerPath, decodeNames, type InContainer } from "../address/path.ts";
import { discard, ignore } from "../content/streams.ts";
import type { Origin, OriginCall } from "../origin/origin.ts";
import { textSize } from "./budget.ts";
import type { EdgeCache } from "./cache.ts";
import { Recent } from "./recent.ts";

const ARCHIVE_NAMES_BYTES = 256 * 1024;

/**
 * The origin as routes have it: no write can pass without the cache hearing of it. That holds for
 * calls that change what their path names, so routes send a copy as a PUT, and deletes one by one.
 */
export function invalidating(origin: Origin, { policies, generations }: EdgeCache): Origin {
  /** By container, the container that keeps its versions, or "". */
  const archives = new Recent<string>(undefined, ARCHIVE_NAMES_BYTES, (name) => textSize([name]));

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
        archives.forget(containerKey(path));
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
    const container = await archives.get(containerKey(place), () => archiveOf(origin, place));
    if (container !== "")
      await generations.announce({ account: place.account, container }, "objects");
  }

  return {
    send: (call) =>
      call.method === "GET" || call.method === "HEAD" ? origin.send(call) : write(call),
  };
}

/** Stack mode can still be set at the origin directly. */
async function archiveOf(origin: Origin, place: InContainer): Promise<string> {
  const response = await origin.send({ method: "HEAD", path: containerPath(place) });
  discard(response);
  const { headers } = response;
  return decodeNames(headers.get("X-History-Location") ?? headers.get("X-Versions-Location") ?? "");
}
