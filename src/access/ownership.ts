import type { Caller } from "../visit.ts";
import { refusal } from "./grant.ts";

export async function owns({ gateway, grant }: Caller, account: string): Promise<boolean> {
  if (grant.kind !== "origin-user") return grant.kind === "owner" && grant.account === account;

  return gateway.cache.ownership.owns(grant.token, account);
}

export async function requireOwner(caller: Caller, account: string): Promise<void> {
  if (!(await owns(caller, account))) throw refusal(caller.grant);
}
