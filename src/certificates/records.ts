import { ControlUnreachable } from "../errors.ts";
import type { Gateway } from "../gateway.ts";
import type { KeyPair } from "./bundle.ts";
import type { CertificateRecord } from "./certificate-record.ts";
import { openPair } from "./shelf.ts";

/** The way to an account's certificates. A Durable Object that fails gives a 503. */
export async function askCertificates<Result>(
  { bindings }: Gateway,
  account: string,
  call: (record: DurableObjectStub<CertificateRecord>) => Promise<Result>,
): Promise<Result> {
  const records = bindings.CERTIFICATE_RECORDS as DurableObjectNamespace<CertificateRecord>;
  try {
    return await call(records.getByName(account));
  } catch (cause) {
    console.error("A Durable Object call failed.", cause);
    throw new ControlUnreachable();
  }
}

/** Only the account that has attached a domain can supply its certificate. */
export async function keyPairFor(gateway: Gateway, domain: string): Promise<KeyPair | undefined> {
  const holder = await gateway.control.domain(domain, async (record) => record.container());
  if (holder === undefined) return undefined;
  const { account } = holder;
  const pair = await askCertificates(gateway, account, async (record) => record.pairFor(domain));
  return pair && openPair(pair, gateway.settings.edge, account);
}
