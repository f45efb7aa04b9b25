import { type InContainer, objectPath } from "../address/path.ts";
import { discard } from "../content/streams.ts";
import { refusalOf } from "../origin/refusal.ts";
import type { Caller } from "../visit.ts";
import type { TokenGrant } from "./grant.ts";
import { owns } from "./ownership.ts";
import { originFor } from "./reach.ts";
import { isEntitled } from "./rules.ts";

/**
 * Whether a caller may read a container for who they are, and not because anyone may. Only such a
 * right can be lent to a link, which goes on working when the container is made private.
 */
export async function readsByOwnRight(
  caller: Caller<TokenGrant>,
  place: InContainer,
): Promise<boolean> {
  const { gateway, grant } = caller;
  if (grant.kind !== "origin-user") return isEntitled({ ...caller, grant }, "read", place);
  // Nothing remembered will do here: the container may have been public for only a moment.
  gateway.cache.policies.forgetContainer(place);
  const policy = await gateway.cache.policies.container(place);
  if (policy.readAcl.referrers.length > 0) return owns(caller, place.account);

  // Rights are by container, so a 404 for any name in it says that it may be read.
  const response = await originFor(caller).send({
    method: "HEAD",
    path: objectPath(place, crypto.randomUUID()),
  });
  if (![403, 404].includes(response.status)) throw await refusalOf(response);
  discard(response);
  return response.status === 404;
}
