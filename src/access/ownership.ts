import { accountPath } from "../address/path.ts";
import { discard } from "../content/streams.ts";
import { refusalOf } from "../origin/refusal.ts";
import type { Caller } from "../visit.ts";
import { refusal } from "./grant.ts";

export async function owns({ gateway, grant }: Caller, account: string): Promise<boolean> {
  if (grant.kind !== "origin-user") return grant.kind === "owner" && grant.account === account;

  // Only the origin knows its owners. An empty POST changes nothing and only they may send it,
  // whereas a HEAD would also pass for an account's readers.
  const path = accountPath(account);
  const response = await gateway.origin.send({ method: "POST", path, token: grant.token });
  if (!response.ok && response.status !== 403) throw await refusalOf(response);
  discard(response);
  return response.ok;
}

export async function requireOwner(caller: Caller, account: string): Promise<void> {
  if (!(await owns(caller, account))) throw refusal(caller.grant);
}
