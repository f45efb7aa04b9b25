import { decodeNames, type ObjectPath, splitOnce } from "../../address/path.ts";
import { badRequest, HttpError } from "../../errors.ts";
import type { HeaderValues } from "./call.ts";
import { boundedHeader } from "./kept-headers.ts";

/** The target that a PUT names, if any: `/v1/<account>/<container>/<object>`, percent-encoded. */
export function symlinkPathOf(link: ObjectPath, headers: Headers): string | null {
  const given = boundedHeader(headers, "x-symlink-target");
  if (given === null) return null;
  const target = decodeNames(given);
  const [container, object] = splitOnce(target);
  if (container === "" || object === "") {
    throw new HttpError(412, "X-Symlink-Target must be <container>/<object>, percent-encoded.");
  }
  const named = boundedHeader(headers, "x-symlink-target-account");
  const account = named === null ? link.account : decodeNames(named);
  if (account === "" || account.includes("/")) {
    throw new HttpError(412, "X-Symlink-Target-Account must be a name without slashes.");
  }
  if (account === link.account && container === link.container && object === link.object) {
    throw badRequest("A symlink cannot point at itself.");
  }
  return quote(`/v1/${account}/${target}`);
}

export function symlinkHeaders(link: ObjectPath, symlinkPath: string | null): HeaderValues {
  if (symlinkPath === null) return {};
  const [account, target] = splitOnce(symlinkPath.slice("/v1/".length));
  return account === quote(link.account)
    ? { "X-Symlink-Target": target }
    : { "X-Symlink-Target": target, "X-Symlink-Target-Account": account };
}

/** Percent-encodes all but unreserved characters and slashes, as Swift does. */
function quote(names: string): string {
  return encodeURIComponent(names)
    .replaceAll("%2F", "/")
    .replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
