import { LRUCache } from "lru-cache";
import type { ContainerPolicy } from "../access/policy.ts";
import { fullName, type ObjectPath } from "../address/path.ts";
import { type Origin, withSignal } from "../origin/origin.ts";
import {
  fetchObject,
  type Intent,
  isStaticManifest,
  type StoredObject,
  sliceOf,
} from "../origin/stored-object.ts";
import { abortingAfter } from "../runtime/deadline.ts";
import { SingleFlight } from "../runtime/single-flight.ts";
import type { CacheSettings } from "../settings.ts";
import { FILL_MS } from "./blocks.ts";
import { Bodies } from "./bodies.ts";
import { BUDGET } from "./budget.ts";
import { describe, type Entry, entrySize, rulesFor } from "./entry.ts";
import { staleFrom } from "./freshness.ts";
import type { Generations, Stamp } from "./generations.ts";
import type { Outage } from "./outage.ts";
import type { CacheReport } from "./report.ts";
import { openCached, versionOf } from "./version.ts";

/** One look-up, by someone who has been allowed to read the object. */
export interface Lookup {
  readonly path: ObjectPath;
  readonly intent: Intent;
  readonly policy: ContainerPolicy;
  /** Only public content may be served stale. */
  readonly isPublic: boolean;
  readonly report: CacheReport;
}

/** Objects as they are stored, keyed by name alone: never by signature or host. */
export class ObjectCache {
  readonly #origin: Origin;
  readonly #generations: Generations;
  readonly #outage: Outage;
  readonly #settings: CacheSettings;
  readonly #bodies: Bodies;
  readonly #loads = new SingleFlight<Entry>(FILL_MS + 1000);
  readonly #entries = new LRUCache<string, Entry>({
    maxSize: BUDGET.objects,
    sizeCalculation: entrySize,
  });

  constructor(origin: Origin, generations: Generations, outage: Outage, settings: CacheSettings) {
    this.#origin = origin;
    this.#generations = generations;
    this.#outage = outage;
    this.#settings = settings;
    this.#bodies = new Bodies(origin);
  }

  async fetch(lookup: Lookup): Promise<StoredObject | undefined> {
    const { path, policy, report } = lookup;
    const stamp = await this.#generations.current(path);
    if (stamp === undefined) return this.#bypass(lookup);

    const held = this.#entries.get(fullName(path));
    const now = Date.now();
    // A purge of a symlink or a manifest also covers what it leads to, in whatever container.
    report.notBefore = Math.max(report.notBefore, stamp.since);
    if (
      held?.stamp !== stamp ||
      held.checked < report.notBefore ||
      now >= (held.found?.ends ?? Number.POSITIVE_INFINITY)
    ) {
      return this.#miss(lookup, stamp, held);
    }
    const rules = rulesFor(held.found, policy);
    const overdue = now - staleFrom(rules, held.checked, this.#settings.lifetimeSeconds);
    if (overdue < 0) {
      if (!rules.storable) return this.#bypass(lookup);
      report.hit(Math.floor((now - held.checked) / 1000));
      return this.#present(held, lookup);
    }
    const mayBeStale =
      lookup.isPublic && rules.servesStale && overdue < this.#settings.staleSeconds * 1000;
    return this.#miss(lookup, stamp, held, mayBeStale ? overdue : undefined);
  }

  #bypass({ path, intent, report }: Lookup): Promise<StoredObject | undefined> {
    report.note("fwd=bypass");
    return fetchObject(this.#origin, path, intent);
  }

  /** With `overdue`, the held entry stands in if the origin fails. */
  async #miss(
    lookup: Lookup,
    stamp: NonNullable<Stamp>,
    held: Entry | undefined,
    overdue?: number,
  ): Promise<StoredObject | undefined> {
    const key = fullName(lookup.path);
    // Only the request that led the load can read a body that was not stored.
    let own: { readonly unstored?: StoredObject } | undefined;
    const loading = this.#loads.run(`${stamp.id} ${key}`, async () => {
      const checked = Date.now();
      const loaded = await abortingAfter(FILL_MS, (signal) => this.#load(lookup, held, signal));
      const entry = { stamp, checked, found: loaded.found };
      own = loaded;
      this.#entries.set(key, entry);
      return entry;
    });

    const entry = await (held && overdue !== undefined
      ? this.#outage.freshOr(lookup.path, loading, held)
      : loading);
    if (entry === held) {
      lookup.report.stale(Math.ceil((overdue ?? 0) / 1000));
    } else {
      const outcome = own === undefined ? "; collapsed" : own.unstored ? "" : "; stored";
      lookup.report.note(`fwd=${held ? "stale" : "uri-miss"}${outcome}`);
    }
    return own?.unstored ?? this.#present(entry, lookup);
  }

  async #load(
    { path, intent, policy }: Lookup,
    held: Entry | undefined,
    signal: AbortSignal,
  ): Promise<Pick<Entry, "found"> & { unstored?: StoredObject }> {
    // With a body in hand, the origin is only asked whether it is still current.
    const before = held?.found && rulesFor(held.found, policy).storable ? held.found : undefined;
    const withBody = intent === "body" && before === undefined;
    const object = await fetchObject(
      withSignal(this.#origin, signal),
      path,
      withBody ? "body" : "headers",
    );
    if (object === undefined) return {};

    const found = describe(object);
    if (!rulesFor(found, policy).storable) return { found, unstored: object };
    if (withBody || isStaticManifest(object.headers)) await this.#bodies.adopt(path, found, object);
    else if (found.etag === before?.etag && found.size === before.size) found.bytes = before.bytes;
    return { found };
  }

  #present({ found }: Entry, { path, policy, report }: Lookup): StoredObject | undefined {
    if (found === undefined) return undefined;
    const { size, etag, modified, headers } = found;
    const open: StoredObject["open"] = (range) => {
      if (found.bytes !== undefined) return sliceOf(found.bytes, range);
      return rulesFor(found, policy).storable
        ? this.#bodies.open(path, found, range, report)
        : openCached(this.#origin, versionOf(path, found), range);
    };
    return { size, etag, modified, headers, open };
  }
}
