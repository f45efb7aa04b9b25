import type { Owner } from "../client.ts";

function member(id: string, name: string): Owner {
  return { user: `${id}:${name}`, key: `${id}-${name}-password`, account: `AUTH_${id}`, id };
}

export const SWIFT_USERS = {
  owner: member("acme", "owner"),
  /** Belongs to the owner's account, with no rights in it. */
  guest: member("acme", "guest"),
  stranger: member("globex", "owner"),
  /** May act in every account. */
  reseller: member("operator", "admin"),
} as const;
