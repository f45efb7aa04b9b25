import ipaddr from "ipaddr.js";
import { SettingsError } from "../errors.ts";
import { list, required, text, type Variables } from "./variables.ts";

// Not CLOUDFLARE_API_TOKEN: a shell that deploys has that one set, with other rights.
export const EDGE_SETTING_NAMES: readonly string[] = [
  "CERTIFICATE_SECRET",
  "TRUSTED_PROXIES",
  "CUSTOM_HOSTNAMES_TOKEN",
  "CUSTOM_HOSTNAMES_ZONE",
  "CUSTOM_HOSTNAMES_API_URL",
];

/** The Cloudflare zone in which attached domains become custom hostnames. */
export interface ZoneSettings {
  readonly id: string;
  readonly token: string;
  /** Without a final slash. */
  readonly apiUrl: string;
}

export interface EdgeSettings {
  /** Encrypts the keys of uploaded certificates. */
  readonly certificateSecret: string | undefined;
  /** Addresses and CIDR blocks. */
  readonly trustedProxies: readonly string[];
  readonly zone: ZoneSettings | undefined;
}

export const SECRET_REMEDY = "a random string, such as the output of `openssl rand -hex 32`";
const MIN_SECRET_LENGTH = 16;
const CLOUDFLARE_API = "https://api.cloudflare.com/client/v4";
const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/;

export function readEdge(env: Variables): EdgeSettings {
  return {
    certificateSecret: readCertificateSecret(env),
    trustedProxies: list(env, "TRUSTED_PROXIES").map(checkedRange),
    zone: readZone(env),
  };
}

function readCertificateSecret(env: Variables): string | undefined {
  const secret = text(env, "CERTIFICATE_SECRET");
  if (secret === undefined || secret.length >= MIN_SECRET_LENGTH) return secret;
  throw new SettingsError(
    `CERTIFICATE_SECRET is shorter than ${MIN_SECRET_LENGTH} characters. Set it to ${SECRET_REMEDY}.`,
  );
}

/** Short forms are refused: `10/8` would be read as 0.0.0.10/8. */
function checkedRange(range: string): string {
  const [address = ""] = range.split("/");
  const isAddress = ipaddr.IPv4.isValidFourPartDecimal(address) || ipaddr.IPv6.isValid(address);
  if (isAddress && (range === address || ipaddr.isValidCIDR(range))) return range;
  throw new SettingsError(
    `TRUSTED_PROXIES has ${JSON.stringify(range)}. Give addresses or blocks, such as 10.0.0.0/8.`,
  );
}

function readZone(env: Variables): ZoneSettings | undefined {
  if (!text(env, "CUSTOM_HOSTNAMES_TOKEN") && !text(env, "CUSTOM_HOSTNAMES_ZONE")) return undefined;
  const token = required(
    env,
    "CUSTOM_HOSTNAMES_TOKEN",
    "a Cloudflare API token with the permission SSL and Certificates Write",
  );
  const meaning = "the zone's ID, which is 32 hexadecimal digits";
  const id = required(env, "CUSTOM_HOSTNAMES_ZONE", meaning);
  if (!/^[\da-f]{32}$/i.test(id)) {
    throw new SettingsError(`CUSTOM_HOSTNAMES_ZONE is malformed. Set it to ${meaning}.`);
  }
  return { id, token, apiUrl: readApiUrl(env) };
}

/** Private keys travel to this address. */
function readApiUrl(env: Variables): string {
  const url = URL.parse(text(env, "CUSTOM_HOSTNAMES_API_URL") ?? CLOUDFLARE_API);
  if (url?.protocol === "https:" || (url?.protocol === "http:" && LOOPBACK.test(url.hostname))) {
    return url.origin + url.pathname.replace(/\/$/, "");
  }
  throw new SettingsError(
    "CUSTOM_HOSTNAMES_API_URL must be an https URL, or an http one on loopback. " +
      "Unset it to use Cloudflare's.",
  );
}
