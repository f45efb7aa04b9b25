import { randomBytes } from "node:crypto";
import type { Client, Session } from "./client.ts";
import type { RequestOptions } from "./http.ts";

/** A call to one of the management routes. */
export function manage(
  gateway: Client,
  { token }: { token: string },
  path: string,
  options: RequestOptions = {},
) {
  return gateway.request(path, {
    ...options,
    headers: { "X-Auth-Token": token, ...options.headers },
  });
}

/** Makes an additional user that no other test has, and logs them in. */
export async function newUser(gateway: Client, owner: Session, rights: { R?: string; W?: string }) {
  const name = `u_${randomBytes(5).toString("hex")}`;
  const credentials = { user: `${gateway.owner.id}_${name}`, key: "пароль of the user" };
  const change = (headers: Record<string, string>, method = "POST") =>
    manage(gateway, owner, `/v1/users/${name}`, { method, headers });
  const lists = Object.entries(rights).map(([right, list]) => [
    `X-User-ACL-Containers-${right}`,
    list,
  ]);
  await change({ "X-Auth-Key": credentials.key, ...Object.fromEntries(lists) }, "PUT");
  return { name, credentials, change, session: await gateway.login(credentials) };
}

export async function temporaryToken(
  gateway: Client,
  owner: Session,
  container: string,
  seconds = 600,
): Promise<string> {
  const headers = { "X-Container": container, "X-Expire-After": String(seconds) };
  return (
    (await manage(gateway, owner, "/v1/temptokens", { headers })).headers.get("X-Auth-Token") ?? ""
  );
}
