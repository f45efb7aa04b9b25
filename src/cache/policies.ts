import {
  type AccountPolicy,
  accountPolicy,
  type ContainerPolicy,
  containerPolicy,
} from "../access/policy.ts";
import { accountPath, containerPath, type InContainer, type StoragePath } from "../address/path.ts";
import { discard } from "../content/streams.ts";
import { OriginError } from "../errors.ts";
import type { Origin } from "../origin/origin.ts";

/** Missing, deleted, misnamed, or beyond the gateway's credential: to visitors, all private. */
const NO_POLICY = [400, 403, 404, 410, 412];

/** The settings of accounts and containers, read with the gateway's own credential. */
export class Policies {
  readonly #origin: Origin;

  constructor(origin: Origin) {
    this.#origin = origin;
  }

  async account(account: string): Promise<AccountPolicy> {
    return accountPolicy(await this.#headers(accountPath(account)));
  }

  async container(place: InContainer): Promise<ContainerPolicy> {
    return containerPolicy(await this.#headers(containerPath(place)));
  }

  async #headers(path: StoragePath): Promise<Headers> {
    const response = await this.#origin.send({ method: "HEAD", path });
    discard(response);
    if (response.ok) return response.headers;
    if (NO_POLICY.includes(response.status)) return new Headers();
    throw new OriginError(`The origin answered ${response.status}.`);
  }
}
