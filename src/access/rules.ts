import { accountId } from "../address/host.ts";
import { type InContainer, sameContainer } from "../address/path.ts";
import type { Caller } from "../visit.ts";
import { admitsReferrer } from "./acl.ts";
import { type OriginUserGrant, refusal, type TokenGrant } from "./grant.ts";
import { owns } from "./ownership.ts";
import { type ContainerPolicy, gallerySecret, offersZip } from "./policy.ts";

/** What can be done in a container short of owning it. A zip is both a listing and its objects. */
export type Action = "read" | "list" | "zip" | "write";

/** The one place that says what a grant allows in a container. */
export async function allows(caller: Caller, action: Action, place: InContainer): Promise<boolean> {
  const { gateway, grant } = caller;
  switch (grant.kind) {
    case "origin-user": {
      // Each call is made with the user's own token, and the origin refuses what it must. But it
      // lets any token, even a false one, past a public ACL, and knows nothing of our passwords.
      if (action === "write") return true;
      const policy = await gateway.cache.policies.container(place);
      const { referrers, listings } = policy.readAcl;
      const originMayAdmitAnyone = referrers.length > 0 && (action === "read" || listings);
      return !(originMayAdmitAnyone && isGuarded(policy, action)) || owns(caller, place.account);
    }
    case "signed-link":
      // The signature has settled the method and the name; this bounds where they may lead.
      return (
        place.account === grant.account &&
        (grant.reach === "account" || place.container === grant.container)
      );
    case "link":
      if (action === "write") return false;
      return (
        (place.account === grant.account && grant.reach.includes(place.container)) ||
        isOpen(caller, action, place)
      );
    case "owner":
    case "user":
    case "temporary":
      return (
        (await isEntitled({ ...caller, grant }, action, place)) || isOpen(caller, action, place)
      );
    case "anonymous":
      return isOpen(caller, action, place);
  }
}

/** What the gateway's own users may do for who they are, leaving aside what anyone may. */
export async function isEntitled(
  { gateway, grant }: Caller<Exclude<TokenGrant, OriginUserGrant>>,
  action: Action,
  place: InContainer,
): Promise<boolean> {
  const isHome = place.account === grant.account;
  if (grant.kind === "temporary") return isHome && place.container === grant.container;
  if (grant.kind === "user") {
    return (
      isHome &&
      (grant.write.includes(place.container) ||
        (action !== "write" && grant.read.includes(place.container)))
    );
  }
  if (isHome) return true;
  const policy = await gateway.cache.policies.container(place);
  const { logins } = action === "write" ? policy.writeAcl : policy.readAcl;
  return logins.has(grant.account) || logins.has(accountId(grant.account));
}

export async function authorize(caller: Caller, action: Action, place: InContainer): Promise<void> {
  if (!(await allows(caller, action, place))) throw refusal(caller.grant);
}

/** What anyone may do. */
async function isOpen(
  { gateway, grant, request }: Caller,
  action: Action,
  place: InContainer,
): Promise<boolean> {
  const policy = await gateway.cache.policies.forVisitors(place);
  const unlocked =
    grant.kind === "anonymous" &&
    grant.unlocked !== undefined &&
    sameContainer(grant.unlocked, place);
  if (action === "write" || isGuarded(policy, action, unlocked)) return false;
  return action === "list"
    ? policy.readAcl.listings && admitsReferrer(policy.readAcl, request)
    : isPublic(policy, request);
}

export function isPublic(policy: ContainerPolicy, request: Request): boolean {
  return policy.type !== "private" || admitsReferrer(policy.readAcl, request);
}

/** Whether the gateway's own settings keep something from the public that an ACL would give. */
function isGuarded(policy: ContainerPolicy, action: Action, unlocked = false): boolean {
  if (!unlocked && gallerySecret(policy) !== undefined) return true;
  if (action === "zip" && !offersZip(policy)) return true;
  return action !== "read" && policy.meta.has("web-listings-acl");
}

/**
 * A dynamic large object tells of every name under its prefix, so in another container it needs
 * the right to list, as in Swift. A container that is public by its type has no way to grant that.
 */
export async function authorizeSegments(
  caller: Caller,
  manifest: InContainer,
  segments: InContainer,
): Promise<void> {
  await authorize(caller, "read", segments);
  if (sameContainer(manifest, segments) || (await allows(caller, "list", segments))) return;
  const policy = await caller.gateway.cache.policies.container(segments);
  if (policy.type === "private" || isGuarded(policy, "list")) throw refusal(caller.grant);
}
