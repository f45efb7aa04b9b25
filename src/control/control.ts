import { ControlUnreachable } from "../errors.ts";
import type { AccountRecord } from "./account-record.ts";
import type { DomainRecord } from "./domain-record.ts";

export interface ControlBindings {
  readonly ACCOUNT_RECORDS: DurableObjectNamespace<AccountRecord>;
  readonly DOMAIN_RECORDS: DurableObjectNamespace<DomainRecord>;
}

type Call<Record extends Rpc.DurableObjectBranded, Result> = (
  record: DurableObjectStub<Record>,
) => Promise<Result>;

/** The way to the gateway's own state. A Durable Object that fails gives a 503. */
export class Control {
  readonly #bindings: ControlBindings;

  constructor(bindings: ControlBindings) {
    this.#bindings = bindings;
  }

  account<Result>(account: string, call: Call<AccountRecord, Result>): Promise<Result> {
    return ask(this.#bindings.ACCOUNT_RECORDS, account, call);
  }

  domain<Result>(domain: string, call: Call<DomainRecord, Result>): Promise<Result> {
    return ask(this.#bindings.DOMAIN_RECORDS, domain, call);
  }
}

async function ask<Record extends Rpc.DurableObjectBranded, Result>(
  namespace: DurableObjectNamespace<Record>,
  name: string,
  call: Call<Record, Result>,
): Promise<Result> {
  try {
    return await call(namespace.getByName(name));
  } catch (cause) {
    console.error("A Durable Object call failed.", cause);
    throw new ControlUnreachable();
  }
}
