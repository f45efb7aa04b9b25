import { waitUntil } from "cloudflare:workers";
import { LRUCache } from "lru-cache";
import { ignore } from "../content/streams.ts";
import { SingleFlight } from "../runtime/single-flight.ts";
import { ENTRY_OVERHEAD, textSize } from "./budget.ts";

/** Nothing older is given out. It keeps the promise that a change shows everywhere within 5 s. */
export const TRUSTED_MS = 4500;
/** From this age a value is read again in the background, so that a busy key never has to wait. */
const REFRESH_MS = 3000;
const PATIENCE_MS = 30_000;

export interface Reading<Value> {
  readonly value: Value;
  /** When the read began: the value is no older than this. */
  readonly time: number;
}

/** A key's place. `forget` abandons it, so a read that was under way lands where no one looks. */
interface Slot<Value> {
  readonly id: number;
  reading?: Reading<Value>;
  refreshed: number;
}

/** Remembers values for a few seconds, within a budget of bytes. */
export class Recent<Value> {
  readonly #slots: LRUCache<string, Slot<Value>>;
  readonly #flights = new SingleFlight<Reading<Value>>(PATIENCE_MS);
  readonly #sizeOf: (value: Value) => number;
  #nextId = 0;

  constructor(budget: number, sizeOf: (value: Value) => number = () => 0) {
    this.#slots = new LRUCache({ maxSize: budget });
    this.#sizeOf = sizeOf;
  }

  get(key: string, read: () => Promise<Value>): Value | Promise<Value> {
    const slot = this.#slots.get(key) ?? this.#keep(key, { id: this.#nextId++, refreshed: 0 });
    const now = Date.now();
    if (slot.reading === undefined || now - slot.reading.time >= TRUSTED_MS) {
      return this.#await(key, slot, read, now);
    }
    if (now - slot.refreshed >= REFRESH_MS) waitUntil(this.#read(key, slot, read).catch(ignore));
    return slot.reading.value;
  }

  /** The last value that was read, however old. */
  last(key: string): Reading<Value> | undefined {
    return this.#slots.peek(key)?.reading;
  }

  forget(key: string): void {
    this.#slots.delete(key);
  }

  /** A read that is under way may itself have begun too long ago. */
  async #await(
    key: string,
    slot: Slot<Value>,
    read: () => Promise<Value>,
    asked: number,
  ): Promise<Value> {
    for (;;) {
      const { value, time } = await this.#read(key, slot, read);
      if (asked - time < TRUSTED_MS) return value;
    }
  }

  #read(key: string, slot: Slot<Value>, read: () => Promise<Value>): Promise<Reading<Value>> {
    return this.#flights.run(String(slot.id), async () => {
      const time = Date.now();
      slot.refreshed = time;
      const value = await read();
      if (time < (slot.reading?.time ?? 0)) return { value, time };
      slot.reading = { value, time };
      if (this.#slots.peek(key) === slot) {
        // The list keeps a value's old size unless it is added anew.
        this.#slots.delete(key);
        this.#keep(key, slot);
      }
      return slot.reading;
    });
  }

  #keep(key: string, slot: Slot<Value>): Slot<Value> {
    const valueSize = slot.reading === undefined ? 0 : this.#sizeOf(slot.reading.value);
    this.#slots.set(key, slot, { size: ENTRY_OVERHEAD + textSize([key]) + valueSize });
    return slot;
  }
}
