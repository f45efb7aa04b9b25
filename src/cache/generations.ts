import { waitUntil } from "cloudflare:workers";
import { containerKey, type InContainer } from "../address/path.ts";
import { ignore } from "../content/streams.ts";
import type { Change, Generation } from "../control/container-record.ts";
import type { Control } from "../control/control.ts";
import { BUDGET, textSize } from "./budget.ts";
import { Recent } from "./recent.ts";
import type { Sources } from "./sources.ts";

/**
 * Stands for the state of a container. What was cached under one stamp is good while the stamp is
 * the same. Undefined means that nothing is known, so nothing cached can be trusted.
 */
export type Stamp = KnownStamp | undefined;

export interface KnownStamp extends Generation {
  /** Unique in this isolate. */
  readonly id: number;
  /** The names that may be links. */
  readonly links: readonly string[] | "many";
}

/** The pauses before trying again to announce a change, in milliseconds. */
const RETRIES = [500, 2000, 8000];

/** The Cache API has no global delete, so changes travel as a number that each isolate polls. */
export class Generations {
  readonly #control: Control;
  readonly #stamps: Recent<Stamp>;
  /** Changes that could not be announced. They are, as soon as any record answers again. */
  readonly #owed = new Map<string, InContainer>();
  #nextId = 0;

  constructor(sources: Sources) {
    this.#control = sources.control;
    this.#stamps = new Recent(sources, BUDGET.generations, (stamp) => textSize(stamp?.links ?? []));
  }

  current(place: InContainer): Stamp | Promise<Stamp> {
    const key = containerKey(place);
    return this.#stamps.get(key, async (share) => {
      const generation = await share(`generation ${key}`, () =>
        this.#control.container(place, (record) => record.generation()),
      ).catch(() => undefined);
      if (generation === undefined) return undefined;
      if (this.#owed.size > 0) waitUntil(this.#payOwed());
      const { objects, settings, changed, links } = generation;
      const last = this.#stamps.last(key)?.value;
      return last?.objects === objects
        ? last
        : { id: this.#nextId++, objects, settings, changed, links };
    });
  }

  /** For when the record has raised its generation by itself. */
  forget(place: InContainer): void {
    this.#stamps.forget(containerKey(place));
  }

  /** Takes effect here at once. Throws if the other isolates could not be told. */
  async raise(place: InContainer, change: Change, deleted?: string): Promise<void> {
    this.forget(place);
    await this.#control.container(place, (record) => record.raise(change, deleted));
  }

  /** For a change that has happened already, and so must not be reported as failed. */
  async announce(place: InContainer, change: Change, deleted?: string): Promise<void> {
    await this.raise(place, change, deleted).catch(() =>
      waitUntil(this.#keepTrying(place, change)),
    );
  }

  async #keepTrying(place: InContainer, change: Change): Promise<void> {
    for (const pause of RETRIES) {
      await scheduler.wait(pause);
      if (await this.raise(place, change).then(() => true, ignore)) return;
    }
    this.#owed.set(containerKey(place), place);
  }

  async #payOwed(): Promise<void> {
    const places = [...this.#owed.values()];
    this.#owed.clear();
    await Promise.all(places.map((place) => this.announce(place, "settings")));
  }
}
