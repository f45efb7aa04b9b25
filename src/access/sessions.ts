import { createHmac } from "node:crypto";
import { accountId } from "../address/host.ts";
import { unauthorized } from "../errors.ts";
import type { SwiftOrigin } from "../origin/swift.ts";
import type { Credentials } from "../origin/swift-login.ts";
import { nowInSeconds } from "../runtime/clock.ts";
import { sameSecret } from "../signing/compare.ts";
import { deriveKey, isGatewayToken, openToken, sealToken } from "../signing/tokens.ts";
import type { OriginUserGrant, OwnerGrant, TokenGrant } from "./grant.ts";

/** Who holds the owners' passwords. */
export type Realm =
  | { readonly kind: "swift"; readonly origin: SwiftOrigin }
  | { readonly kind: "built-in"; readonly owners: ReadonlyMap<string, string> };

export interface Session {
  readonly token: string;
  readonly account: string;
  /** Seconds since the epoch. */
  readonly expires: number;
}

/** `stamp` stands for the password that the token was got with: changing it ends the token. */
type Claims = (OwnerGrant & { readonly stamp: string }) | Required<OriginUserGrant>;

export const BUILT_IN_PREFIX = "SEL_";
const MAX_LIFETIME = 86_400;

/** Turns passwords into tokens, and tokens into grants. */
export class Sessions {
  readonly #realm: Realm;
  readonly #tokenKey: Uint8Array;
  readonly #stampKey: Uint8Array;

  constructor(realm: Realm, secret: string) {
    this.#realm = realm;
    this.#tokenKey = deriveKey(secret, "tokens");
    this.#stampKey = deriveKey(secret, "password stamps");
  }

  /** Gives undefined for wrong credentials. */
  async logIn(credentials: Credentials): Promise<Session | undefined> {
    if (this.#realm.kind === "swift") {
      const session = await this.#realm.origin.logIn(credentials);
      if (session === undefined) return undefined;
      const { token, account, expires } = session;
      return this.#issue({ kind: "origin-user", token, account }, expires);
    }
    const password = this.#realm.owners.get(credentials.user);
    if (!sameSecret(credentials.key, password ?? "") || password === undefined) return undefined;
    const account = BUILT_IN_PREFIX + credentials.user;
    return this.#issue({ kind: "owner", account, stamp: this.#stamp(password) });
  }

  /** Gives undefined for a dead token. An origin's own token is for the origin to judge. */
  async grantOf(token: string): Promise<TokenGrant | undefined> {
    if (!isGatewayToken(token)) {
      return this.#realm.kind === "swift" ? { kind: "origin-user", token } : undefined;
    }
    const claims = (await openToken<Claims>(this.#tokenKey, token))?.claims;
    switch (claims?.kind) {
      case undefined:
        return undefined;
      case "origin-user":
        return this.#realm.kind === "swift" ? claims : undefined;
      case "owner": {
        if (this.#realm.kind !== "built-in") return undefined;
        const password = this.#realm.owners.get(accountId(claims.account));
        return password !== undefined && claims.stamp === this.#stamp(password)
          ? claims
          : undefined;
      }
    }
  }

  /** The account that a token was got for. */
  async accountOf(grant: TokenGrant): Promise<string> {
    if (grant.account !== undefined) return grant.account;
    if (this.#realm.kind !== "swift" || grant.kind !== "origin-user") throw unauthorized();
    return this.#realm.origin.accountOfToken(grant.token);
  }

  async #issue(claims: Claims, latest: number = Number.POSITIVE_INFINITY): Promise<Session> {
    const expires = Math.min(latest, nowInSeconds() + MAX_LIFETIME);
    const token = await sealToken(this.#tokenKey, { claims, expires });
    return { token, account: claims.account, expires };
  }

  #stamp(password: string): string {
    return createHmac("sha256", this.#stampKey).update(password).digest("base64url").slice(0, 16);
  }
}
