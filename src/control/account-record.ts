import { DurableObject } from "cloudflare:workers";
import type { InContainer } from "../address/path.ts";
import { migrate } from "../sqlite/migrate.ts";
import {
  AccountDomains,
  type AttachedDomain,
  type DomainChange,
  type DomainOutcome,
} from "./account-domains.ts";
import type { DomainRecord } from "./domain-record.ts";

const SCHEMA = [
  `CREATE TABLE domains (
     container TEXT NOT NULL,
     domain TEXT NOT NULL,
     PRIMARY KEY (container, domain)
   ) WITHOUT ROWID`,
];

interface Bindings {
  readonly DOMAIN_RECORDS: DurableObjectNamespace<DomainRecord>;
}

/** What the gateway itself keeps for one account. */
export class AccountRecord extends DurableObject<Bindings> {
  readonly #domains: AccountDomains;

  constructor(state: DurableObjectState, env: Bindings) {
    super(state, env);
    migrate(state.storage, SCHEMA);
    this.#domains = new AccountDomains(state.storage.sql, env.DOMAIN_RECORDS);
  }

  domains(): AttachedDomain[] {
    return this.#domains.all();
  }

  domainsOf(container: string): string[] {
    return this.#domains.of(container);
  }

  changeDomains(place: InContainer, change: DomainChange): Promise<DomainOutcome> {
    return this.#domains.change(place, change);
  }
}
