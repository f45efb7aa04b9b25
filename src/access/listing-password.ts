import { HttpError } from "../errors.ts";
import { sameSecret } from "../signing/compare.ts";
import { basicChallenge, basicCredentials } from "./basic.ts";
import type { ContainerPolicy } from "./policy.ts";

/** Enforces `Web-Listings-ACL`: `user:password` pairs between vertical bars. */
export function requireListingPassword(policy: ContainerPolicy, request: Request): void {
  const pairs = policy.meta.get("web-listings-acl")?.split("|");
  if (pairs === undefined) return;
  const given = basicCredentials(request);
  if (given && pairs.some((pair) => sameSecret(pair.trim(), `${given.user}:${given.password}`))) {
    return;
  }
  throw new HttpError(
    401,
    "This listing needs a user name and password.",
    basicChallenge("Listing"),
  );
}
