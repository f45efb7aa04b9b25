import {
  type AccountPolicy,
  accountPolicy,
  type ContainerPolicy,
  containerPolicy,
} from "../access/policy.ts";
import {
  accountPath,
  containerKey,
  containerPath,
  type InContainer,
  type StoragePath,
} from "../address/path.ts";
import { discard, ignore } from "../content/streams.ts";
import { OriginError } from "../errors.ts";
import type { Origin } from "../origin/origin.ts";
import type { CacheSettings } from "../settings.ts";
import { BUDGET, textSize } from "./budget.ts";
import type { Generations } from "./generations.ts";
import type { Outage } from "./outage.ts";
import { Recent } from "./recent.ts";
import type { Sources } from "./sources.ts";

/** Missing, deleted, misnamed, or beyond the gateway's credential: to visitors, all private. */
const NO_POLICY = [400, 403, 404, 410, 412];

/** A public container's policy has the generation of its settings from before it was read. */
interface StampedPolicy extends ContainerPolicy {
  readonly generation?: number;
}

interface Told {
  readonly headers: [string, string][];
  readonly generation?: number;
}

/**
 * The settings of accounts and containers, read with the gateway's own credential. They come from
 * the origin every few seconds, so a change that is made there directly arrives as fast as any.
 */
export class Policies {
  readonly #origin: Origin;
  readonly #generations: Generations;
  readonly #outage: Outage;
  readonly #settings: CacheSettings;
  readonly #accounts: Recent<AccountPolicy>;
  readonly #containers: Recent<StampedPolicy>;

  constructor(sources: Sources, generations: Generations, outage: Outage, settings: CacheSettings) {
    this.#origin = sources.origin;
    this.#generations = generations;
    this.#outage = outage;
    this.#settings = settings;
    this.#accounts = new Recent(sources, BUDGET.accounts, ({ linkKeys }) => textSize(linkKeys));
    this.#containers = new Recent(sources, BUDGET.containers, sizeOf);
  }

  account(account: string): AccountPolicy | Promise<AccountPolicy> {
    return this.#accounts.get(account, (share) =>
      share(`account ${account}`, async () =>
        accountPolicy(await this.#headers(accountPath(account))),
      ),
    );
  }

  container(place: InContainer): ContainerPolicy | Promise<ContainerPolicy> {
    const key = containerKey(place);
    return this.#containers.get(key, async (share) => {
      const { headers, generation } = await share(`container ${key}`, () =>
        this.#readContainer(place),
      );
      return { ...containerPolicy(new Headers(headers)), generation };
    });
  }

  /** For anonymous reads. While the origin is down, a container that was public stays so a while. */
  forVisitors(place: InContainer): ContainerPolicy | Promise<ContainerPolicy> {
    const fresh = this.container(place);
    return fresh instanceof Promise ? this.#orStale(place, fresh) : fresh;
  }

  forgetAccount(account: string): void {
    this.#accounts.forget(account);
  }

  forgetContainer(place: InContainer): void {
    this.#containers.forget(containerKey(place));
  }

  async #orStale(place: InContainer, fresh: Promise<ContainerPolicy>): Promise<ContainerPolicy> {
    const last = this.#containers.last(containerKey(place));
    if (last?.value.generation === undefined) return fresh;
    if (Date.now() - last.time > this.#settings.staleSeconds * 1000) return fresh;
    // It may fail before anyone awaits it.
    fresh.catch(ignore);
    const unchanged = last.value.generation === (await this.#generations.current(place))?.settings;
    return unchanged ? this.#outage.freshOr(place, fresh, last.value) : fresh;
  }

  /** Only public containers are stamped, so that guessed names wake no Durable Object. */
  async #readContainer(place: InContainer): Promise<Told> {
    const last = this.#containers.last(containerKey(place))?.value;
    if (last === undefined || !mayBePublic(last)) {
      const headers = await this.#headers(containerPath(place));
      if (!mayBePublic(containerPolicy(headers))) return { headers: [...headers] };
    }
    const generation = (await this.#generations.current(place))?.settings;
    const headers = await this.#headers(containerPath(place));
    return {
      headers: [...headers],
      generation: mayBePublic(containerPolicy(headers)) ? generation : undefined,
    };
  }

  async #headers(path: StoragePath): Promise<Headers> {
    const response = await this.#origin.send({ method: "HEAD", path });
    discard(response);
    if (response.ok) return response.headers;
    if (NO_POLICY.includes(response.status)) return new Headers();
    throw new OriginError(`The origin answered ${response.status}.`);
  }
}

function mayBePublic({ type, readAcl }: ContainerPolicy): boolean {
  return type !== "private" || readAcl.referrers.length > 0;
}

function sizeOf({ meta, readAcl, writeAcl }: ContainerPolicy): number {
  const texts = [
    ...meta.keys(),
    ...meta.values(),
    ...readAcl.referrers,
    ...readAcl.logins,
    ...writeAcl.logins,
  ];
  return 1200 + textSize(texts);
}
