import type { Credentials } from "../environment.ts";

/** An owner's view of their account, through the gateway's own API. */
export interface Session {
  storageUrl: string;
  send(method: string, path: string, options?: Payload): Promise<Response>;
}

export interface Payload {
  headers?: Record<string, string>;
  body?: Uint8Array<ArrayBuffer>;
}

/** Undefined if the gateway refuses the login. */
export async function logIn(url: string, { user, key }: Credentials): Promise<Session | undefined> {
  const answer = await fetch(`${url}/auth/v1.0`, {
    headers: { "X-Auth-User": user, "X-Auth-Key": key },
  });
  const token = answer.headers.get("X-Auth-Token");
  const storageUrl = answer.headers.get("X-Storage-Url");
  if (!token || !storageUrl) return undefined;

  return {
    storageUrl,
    send: (method, path, { headers, body } = {}) =>
      fetch(`${storageUrl}/${path.split("/").map(encodeURIComponent).join("/")}`, {
        method,
        headers: { ...headers, "X-Auth-Token": token },
        body,
      }),
  };
}
