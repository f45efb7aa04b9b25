import { HttpError } from "../../errors.ts";
import type { StoreCall } from "./call.ts";

const HEADERS = [
  "X-Copy-From",
  "X-History-Location",
  "X-Symlink-Target-Etag",
  "X-Versions-Location",
];
const PARAMETERS = ["bulk-delete", "extract-archive"];

/** Ignoring these would report success for a version never kept, or a file never deleted. */
export function refuseUnsupported({ method, headers, query }: StoreCall): void {
  if (method === "GET" || method === "HEAD") return;
  const isStaticManifest = method === "PUT" && query.get("multipart-manifest") === "put";
  const feature = isStaticManifest
    ? "static large objects"
    : (HEADERS.find((name) => headers.get(name)) ?? PARAMETERS.find((name) => query.has(name)));
  if (feature !== undefined) {
    throw new HttpError(501, `The built-in store does not support ${feature}.`);
  }
}
