import { containerKey } from "../address/path.ts";
import { HttpError } from "../errors.ts";
import { sameSecret } from "../signing/compare.ts";
import type { ContainerVisit } from "../visit.ts";
import { basicChallenge, basicCredentials } from "./basic.ts";
import type { ContainerPolicy } from "./policy.ts";
import { countTry } from "./throttle.ts";

/** Enforces `Web-Listings-ACL`: `user:password` pairs between vertical bars. */
export async function requireListingPassword(
  visit: ContainerVisit,
  policy: ContainerPolicy,
): Promise<void> {
  const pairs = policy.meta.get("web-listings-acl")?.split("|");
  if (pairs === undefined) return;
  const given = basicCredentials(visit.request);
  if (given !== undefined) {
    const isRight = pairs.some((pair) =>
      sameSecret(pair.trim(), `${given.user}:${given.password}`),
    );
    if (await countTry(visit, `listing ${containerKey(visit.address.path)}`, isRight)) return;
  }
  throw new HttpError(
    401,
    "This listing needs a user name and password.",
    basicChallenge("Listing"),
  );
}
