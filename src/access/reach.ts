import { HttpError } from "../errors.ts";
import type { ObjectSource } from "../objects/source.ts";
import { listObjects } from "../origin/listing.ts";
import { type Origin, withToken } from "../origin/origin.ts";
import { fetchObject } from "../origin/stored-object.ts";
import type { Caller } from "../visit.ts";
import { authorize } from "./rules.ts";

/** The origin, with the credential that this caller's requests go upstream with. */
export function originFor({ gateway, grant }: Caller): Origin {
  return grant.kind === "origin-user" ? withToken(gateway.origin, grant.token) : gateway.origin;
}

/** The objects that a caller may read, and no others. Calls with a token bypass the cache. */
export function objectsFor(caller: Caller): ObjectSource {
  const { gateway, grant, report } = caller;
  const origin = originFor(caller);
  const isVisitor = grant.kind === "anonymous" || grant.kind === "signed-link";
  return {
    admit: (container) => authorize(caller, "read", container),
    async fetch(path, intent) {
      await authorize(caller, "read", path);
      if (!isVisitor) return fetchObject(origin, path, intent);
      const { policies, objects } = gateway.cache;
      const isPublic = grant.kind === "anonymous";
      const policy = await (isPublic ? policies.forVisitors(path) : policies.container(path));
      return objects.fetch({ path, intent, policy, isPublic, report });
    },
    async *segments(container, prefix) {
      await authorize(caller, "read", container);
      try {
        yield* listObjects(origin, container, prefix);
      } catch (error) {
        // A manifest over a container that is gone has no segments.
        if (!(error instanceof HttpError && error.status === 404)) throw error;
      }
    },
  };
}
