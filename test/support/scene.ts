import { createHash } from "node:crypto";
import type { Client, Container, Session } from "./client.ts";
import { encodePath, type RequestOptions } from "./http.ts";
import { type LinkOptions, signedQuery } from "./links.ts";

export const KEY = "a container key";
export const PUBLIC = { "X-Container-Meta-Type": "public" };
export const ZIPPABLE = { ...PUBLIC, "X-Container-Meta-Allow-ZipDownload": "true" };
export const SIGNED = { "X-Container-Meta-Temp-URL-Key": KEY };

/** Nine names that careless escaping or normalising would confuse with one another. */
export const AWKWARD_NAMES = ["a b", "a+b", "a%20b", "100%", "a#b", "a?b", "é", "a//b", "api/v1/x"];

export const HOST_KINDS = ["API host", "account host", "attached domain"] as const;
export type HostKind = (typeof HOST_KINDS)[number];

export function md5(bytes: string | Uint8Array): string {
  return createHash("md5").update(bytes).digest("hex");
}

/** A container as visitors reach it on one kind of host. */
export async function viewOf(gateway: Client, container: Container, kind: HostKind) {
  const [name, root] = {
    "API host": () => ["localhost", container.path],
    "account host": () => [`${gateway.owner.id}.localhost`, `/${container.name}`],
    "attached domain": () => [undefined, ""],
  }[kind]();
  const host = `${name ?? (await container.attachDomain())}:${gateway.port}`;
  const signedRoot = kind === "API host" ? container.path : `/${container.name}`;
  const request = (path: string, options?: RequestOptions) =>
    gateway.request(root + path, { host, ...options });
  return {
    host,
    root,
    /** The URL of the container's root, without a final slash. */
    url: `http://${host}${root}`,
    /** `path` follows the container, as it is. */
    request,
    /** The path of a signed link to an object, for `request`. */
    link: (object: string, options: LinkOptions = {}, key = KEY) =>
      `/${encodePath(object)}${signedQuery(key, `${signedRoot}/${options.prefix ?? object}`, options)}`,
  };
}

/** A new container with the given settings and objects. */
export async function filled(
  session: Session,
  settings: Record<string, string>,
  objects: Record<string, string | Uint8Array> = {},
): Promise<Container> {
  const container = await session.container(settings);
  for (const [name, body] of Object.entries(objects)) await container.put(name, body);
  return container;
}

export function withoutRequestId(text: string): string {
  return text.replace(/tx[\w-]+/, "");
}
