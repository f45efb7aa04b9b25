import { type Freshness, freshnessOf } from "../cache/freshness.ts";
import { type Acl, parseAcl } from "./acl.ts";

export interface AccountPolicy {
  readonly exists: boolean;
  readonly linkKeys: readonly string[];
}

/** A container's settings, as far as they decide who gets what. A missing container has none. */
export interface ContainerPolicy {
  readonly exists: boolean;
  readonly type: "private" | "public" | "gallery";
  readonly readAcl: Acl;
  readonly writeAcl: Acl;
  readonly linkKeys: readonly string[];
  /** The default for objects that have no caching headers of their own. */
  readonly freshness?: Freshness;
  /** Every `X-Container-Meta-` value, by the rest of its name in lower case. */
  readonly meta: ReadonlyMap<string, string>;
}

export function accountPolicy(headers: Headers): AccountPolicy {
  return {
    exists: headers.has("X-Account-Container-Count"),
    linkKeys: linkKeys(metadata(headers, "x-account-meta-")),
  };
}

export function containerPolicy(headers: Headers): ContainerPolicy {
  const meta = metadata(headers, "x-container-meta-");
  const type = meta.get("type")?.toLowerCase();
  return {
    exists: headers.has("X-Container-Object-Count"),
    type: type === "public" || type === "gallery" ? type : "private",
    readAcl: parseAcl(headers.get("X-Container-Read")),
    writeAcl: parseAcl(headers.get("X-Container-Write")),
    linkKeys: linkKeys(meta),
    freshness: freshnessOf(meta.get("cache-control"), meta.get("expires")),
    meta,
  };
}

/** Whether visitors who may read the container may also have it as a zip. */
export function offersZip({ type, meta }: ContainerPolicy): boolean {
  const setting = meta.get("allow-zipdownload");
  return setting === undefined ? type === "gallery" : isOn(setting);
}

export function gallerySecret({ type, meta }: ContainerPolicy): string | undefined {
  return type === "gallery" ? meta.get("gallery-secret") : undefined;
}

/** Swift's spellings of yes. */
export function isOn(value: string | null | undefined): boolean {
  return /^(?:true|1|yes|on|t|y)$/i.test(value ?? "");
}

function metadata(headers: Headers, prefix: string): Map<string, string> {
  const meta = new Map<string, string>();
  for (const [name, value] of headers) {
    if (name.startsWith(prefix) && value !== "") meta.set(name.slice(prefix.length), value);
  }
  return meta;
}

function linkKeys(meta: ReadonlyMap<string, string>): string[] {
  return ["temp-url-key", "temp-url-key-2"].flatMap((name) => meta.get(name) ?? []);
}
