import ipaddr from "ipaddr.js";
import type { Address } from "../address/address.ts";
import type { Policies } from "../cache/policies.ts";
import { nowInSeconds } from "../runtime/clock.ts";
import { isSignedWith, parseExpiry, parseSignature } from "../signing/temp-url.ts";
import type { SignedLinkGrant } from "./grant.ts";

/** The methods that a link may have been signed for, by the method of the request. */
const SIGNED_FOR: ReadonlyMap<string, readonly string[]> = new Map([
  ["GET", ["GET"]],
  ["HEAD", ["GET", "HEAD", "PUT", "POST"]],
  ["PUT", ["PUT"]],
  ["POST", ["POST"]],
  ["DELETE", ["DELETE"]],
]);

export const LINK_PARAMETERS: readonly string[] = [
  "temp_url_sig",
  "temp_url_expires",
  "temp_url_prefix",
  "temp_url_ip_range",
];

export function isSignedLink({ query }: Address): boolean {
  return Boolean(query.get("temp_url_sig") || query.get("temp_url_expires"));
}

/** Gives undefined for every kind of failure, since visitors must not be able to tell them apart. */
export async function verifySignedLink(
  policies: Policies,
  { target, path, query }: Address,
  method: string,
  clientAddress: () => string | undefined,
): Promise<SignedLinkGrant | undefined> {
  const signature = parseSignature(query.get("temp_url_sig") ?? "");
  const expires = parseExpiry(query.get("temp_url_expires") ?? "");
  if (signature === undefined || expires === undefined || expires <= nowInSeconds())
    return undefined;
  const ipRange = query.get("temp_url_ip_range") || undefined;
  if (ipRange !== undefined && !inRange(clientAddress(), ipRange)) return undefined;

  if (path.kind === "account") return undefined;
  const { account, container } = path;
  const name = path.kind === "object" ? path.object : "";
  const prefix = query.get("temp_url_prefix") ?? undefined;
  if (prefix !== undefined && !name.startsWith(prefix)) return undefined;
  // The container itself opens only to a prefix link, and only for reading its listing.
  if (name === "" && (prefix === undefined || !["GET", "HEAD"].includes(method))) return undefined;

  const short = `/${container}/${prefix ?? name}`;
  const long = `/v1/${account}${short}`;
  // In a container named v1, a short path can spell the long path of another object.
  const longOnly = target.host.kind === "api" || short.startsWith(`/v1/${account}/`);
  const forms = longOnly ? [long] : [short, long];
  const methods = name === "" ? ["GET"] : (SIGNED_FOR.get(method) ?? []);
  const signedWith = (key: string): boolean =>
    methods.some((signedMethod) =>
      forms.some((form) =>
        isSignedWith(
          key,
          { method: signedMethod, expires, path: form, prefix: prefix !== undefined, ipRange },
          signature,
        ),
      ),
    );

  const [ofAccount, ofContainer] = await Promise.all([
    policies.account(account),
    policies.container(path),
  ]);
  const link = { kind: "signed-link", account, container, prefix, expires } as const;
  if (ofAccount.linkKeys.some(signedWith)) return { ...link, reach: "account" };
  if (ofContainer.linkKeys.some(signedWith)) return { ...link, reach: "container" };
  return undefined;
}

function inRange(address: string | undefined, range: string): boolean {
  try {
    const client = ipaddr.process(address ?? "");
    const bits = client.kind() === "ipv4" ? 32 : 128;
    return client.match(ipaddr.parseCIDR(range.includes("/") ? range : `${range}/${bits}`));
  } catch {
    // Malformed, or of the other family.
    return false;
  }
}
