import { toHostname } from "./address/hostname.ts";
import { parseJson } from "./content/json.ts";
import { SettingsError } from "./errors.ts";

export const SETTING_NAMES: readonly string[] = [
  "ORIGIN_AUTH_URL",
  "ORIGIN_USER",
  "ORIGIN_KEY",
  "ORIGIN_TIMEOUT_SECONDS",
  "ACCOUNTS",
  "TOKEN_SECRET",
  "BASE_DOMAIN",
  "API_HOSTS",
  "CACHE_SECONDS",
  "CACHE_STALE_SECONDS",
  "ZIP_MAX_OBJECTS",
];

export interface SwiftSettings {
  readonly kind: "swift";
  readonly authUrl: string;
  readonly user: string;
  readonly key: string;
  readonly timeoutSeconds: number;
}

export interface BuiltInSettings {
  readonly kind: "built-in";
  /** Each owner's first password, by login. */
  readonly owners: ReadonlyMap<string, string>;
}

export interface CacheSettings {
  /** How long an object stays fresh when neither it nor its container says. */
  readonly lifetimeSeconds: number;
  /** How long public content outlives the origin. */
  readonly staleSeconds: number;
}

export interface Settings {
  readonly origin: SwiftSettings | BuiltInSettings;
  readonly tokenSecret: string;
  readonly baseDomain: string;
  readonly apiHosts: ReadonlySet<string>;
  readonly cache: CacheSettings;
  readonly zipMaxObjects: number;
}

type Variables = Readonly<Record<string, unknown>>;

const MIN_SECRET_LENGTH = 16;
const ACCOUNTS_EXAMPLE = `{"10001":"a long password"}`;

/** Checks the environment, or a Worker's variables. Messages never repeat a secret's value. */
export function readSettings(env: Variables): Settings {
  return {
    origin: readOrigin(env),
    tokenSecret: readTokenSecret(env),
    baseDomain: hostname("BASE_DOMAIN", text(env, "BASE_DOMAIN") ?? "localhost"),
    apiHosts: new Set(list(env, "API_HOSTS").map((name) => hostname("API_HOSTS", name))),
    cache: {
      lifetimeSeconds: count(env, "CACHE_SECONDS", 60, 0),
      staleSeconds: count(env, "CACHE_STALE_SECONDS", 300, 0),
    },
    zipMaxObjects: count(env, "ZIP_MAX_OBJECTS", 10_000, 1),
  };
}

function readOrigin(env: Variables): Settings["origin"] {
  const authUrl = text(env, "ORIGIN_AUTH_URL");
  if (authUrl === undefined) {
    const stray = SETTING_NAMES.find((name) => name.startsWith("ORIGIN_") && text(env, name));
    if (stray === undefined) return { kind: "built-in", owners: readOwners(env.ACCOUNTS) };
    throw new SettingsError(
      `${stray} is set but ORIGIN_AUTH_URL is not. Set it to the origin's login address, or ` +
        `unset ${stray} to use the built-in store.`,
    );
  }
  const url = URL.parse(authUrl);
  if (url === null || !/^https?:$/.test(url.protocol) || url.username !== "") {
    throw new SettingsError(
      "ORIGIN_AUTH_URL is not a plain http or https URL. Give the origin's login address, such " +
        "as https://swift.example.com/auth/v1.0.",
    );
  }
  return {
    kind: "swift",
    authUrl: url.href,
    user: required(env, "ORIGIN_USER", "the gateway's login at the origin"),
    key: required(env, "ORIGIN_KEY", "the password of ORIGIN_USER"),
    timeoutSeconds: count(env, "ORIGIN_TIMEOUT_SECONDS", 10, 1),
  };
}

function readOwners(value: unknown): ReadonlyMap<string, string> {
  if (value === undefined || value === "") {
    throw new SettingsError(
      `ACCOUNTS is not set. Give the built-in store its owners, as in ${ACCOUNTS_EXAMPLE}, or ` +
        "set ORIGIN_AUTH_URL to use a Swift origin.",
    );
  }
  const parsed = typeof value === "string" ? parseJson(value) : value;
  const isRecord = typeof parsed === "object" && parsed !== null && !Array.isArray(parsed);
  const entries = isRecord ? Object.entries(parsed) : [];
  if (entries.length === 0) {
    throw new SettingsError(
      `ACCOUNTS must be a JSON object of logins and passwords, as in ${ACCOUNTS_EXAMPLE}.`,
    );
  }
  for (const [login, password] of entries) {
    // A login is also a label in the account's host name.
    if (!/^[a-z0-9][a-z0-9-]{0,62}$/.test(login) || login === "api") {
      throw new SettingsError(
        `ACCOUNTS has the login ${JSON.stringify(login)}. Use up to 63 lower-case letters, ` +
          `digits and hyphens, and not "api".`,
      );
    }
    if (typeof password !== "string" || password === "" || password !== password.trim()) {
      throw new SettingsError(
        `ACCOUNTS needs a password for ${login}: a string in quotes, with no space at its ends.`,
      );
    }
  }
  return new Map(entries);
}

function readTokenSecret(env: Variables): string {
  const remedy = "a random string, such as the output of `openssl rand -hex 32`";
  const secret = required(env, "TOKEN_SECRET", remedy);
  if (secret.length < MIN_SECRET_LENGTH) {
    throw new SettingsError(
      `TOKEN_SECRET is shorter than ${MIN_SECRET_LENGTH} characters. Set it to ${remedy}.`,
    );
  }
  return secret;
}

function hostname(setting: string, value: string): string {
  const name = toHostname(value);
  if (name !== undefined) return name;
  throw new SettingsError(
    `${setting} has ${JSON.stringify(value)}, which is not a host name. Give a name such as ` +
      "storage.example.com, without a scheme, port or path.",
  );
}

function required(env: Variables, name: string, meaning: string): string {
  const value = text(env, name);
  if (value === undefined) throw new SettingsError(`${name} is not set. Set it to ${meaning}.`);
  return value;
}

function count(env: Variables, name: string, usual: number, least: number): number {
  const value = text(env, name) ?? String(usual);
  if (/^\d{1,9}$/.test(value) && Number(value) >= least) return Number(value);
  throw new SettingsError(
    `${name} is ${JSON.stringify(value)}. Give a whole number from ${least} up, such as ${usual}.`,
  );
}

function list(env: Variables, name: string): string[] {
  return text(env, name)?.match(/[^\s,]+/g) ?? [];
}

function text(env: Variables, name: string): string | undefined {
  const value = env[name] ?? "";
  if (typeof value === "object") throw new SettingsError(`${name} must be a string.`);
  // Secrets piped from a file or an editor end in a line break.
  const trimmed = String(value).trim();
  if (name !== "API_HOSTS" && /[\r\n\0]/.test(trimmed)) {
    throw new SettingsError(`${name} must be a single line.`);
  }
  return trimmed === "" ? undefined : trimmed;
}
