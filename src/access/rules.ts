import { accountId } from "../address/host.ts";
import type { InContainer } from "../address/path.ts";
import { forbidden, type HttpError, unauthorized } from "../errors.ts";
import type { Caller } from "../visit.ts";
import { admitsReferrer } from "./acl.ts";
import type { Grant } from "./grant.ts";
import type { ContainerPolicy } from "./policy.ts";

/** What can be done in a container short of owning it: to its objects, or to its listing. */
export type Action = "read" | "list" | "write";

/** The one place that says what a grant allows in a container. */
export async function allows(caller: Caller, action: Action, place: InContainer): Promise<boolean> {
  const { gateway, grant, request } = caller;
  switch (grant.kind) {
    case "origin-user":
      // Each call is made with the user's own token, and the origin refuses what it must.
      return true;
    case "signed-link":
      // The signature has settled the method and the name; this bounds where they may lead.
      return (
        place.account === grant.account &&
        (grant.reach === "account" || place.container === grant.container)
      );
    case "owner": {
      if (place.account === grant.account) return true;
      const policy = await gateway.cache.policies.container(place);
      const { logins } = action === "write" ? policy.writeAcl : policy.readAcl;
      const named = logins.has(grant.account) || logins.has(accountId(grant.account));
      return named || allowsAnyone(policy, action, request);
    }
    case "anonymous":
      return allowsAnyone(await gateway.cache.policies.forVisitors(place), action, request);
  }
}

export async function authorize(caller: Caller, action: Action, place: InContainer): Promise<void> {
  if (!(await allows(caller, action, place))) throw refusal(caller.grant);
}

/** 403 for a good token without the right; 401 for everyone else. */
export function refusal(grant: Grant): HttpError {
  return grant.kind === "anonymous" || grant.kind === "signed-link" ? unauthorized() : forbidden();
}

export function allowsAnyone(policy: ContainerPolicy, action: Action, request: Request): boolean {
  if (action === "write") return false;
  if (action === "read" && policy.type !== "private") return true;
  // A password on the listing would guard nothing if the API gave the same names away.
  if (action === "list" && (!policy.readAcl.listings || policy.meta.has("web-listings-acl"))) {
    return false;
  }
  return admitsReferrer(policy.readAcl, request.headers.get("Referer"));
}
