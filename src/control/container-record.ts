import { DurableObject } from "cloudflare:workers";
import { migrate } from "../sqlite/migrate.ts";
import { SEAL_LEADS, SEALS_TABLE, Seals } from "./seals.ts";
import { UPLOADS_TABLES, Uploads } from "./uploads.ts";
import { ZIP_TABLES, ZipNotes } from "./zip-notes.ts";

/** Numbers that only grow. A cache that finds them unchanged need not ask the origin. */
export interface Generation {
  /** Raised by every change. */
  readonly objects: number;
  /** Raised by changes of the container itself, and by purges. */
  readonly settings: number;
  /** When they were last raised, in milliseconds since the epoch. */
  readonly changed: number;
}

export type Change = "objects" | "settings";

interface Stored extends Generation {
  readonly version: 1;
}

const SCHEMA = [ZIP_TABLES, SEALS_TABLE, UPLOADS_TABLES, SEAL_LEADS];

/** What the gateway itself keeps for one container. */
export class ContainerRecord extends DurableObject<unknown> {
  /** Whether any cache may hold the present generation. After a restart that has to be assumed. */
  #told = true;
  readonly #seals = new Seals(this.ctx.storage.sql, () => this.raise("objects"));

  constructor(state: DurableObjectState, env: unknown) {
    super(state, env);
    migrate(state.storage, SCHEMA);
  }

  get seals(): Seals {
    return this.#seals;
  }

  get uploads(): Uploads {
    return new Uploads(this.ctx.storage.sql);
  }

  get zips(): ZipNotes {
    return new ZipNotes(this.ctx.storage.sql);
  }

  generation(): Generation & { readonly links: string[] | "many" } {
    this.#told = true;
    return { ...this.#stored(), links: this.#seals.names() };
  }

  /** A run of uploads with no reader between them is stored only once. A deleted link loses its seal. */
  raise(change: Change, deleted?: string): void {
    if (deleted !== undefined) this.#seals.remove(deleted);
    if (!this.#told && change === "objects") return;
    const { objects, settings } = this.#stored();
    this.ctx.storage.kv.put<Stored>("generation", {
      version: 1,
      changed: Date.now(),
      objects: objects + 1,
      settings: change === "settings" ? settings + 1 : settings,
    });
    this.#told = false;
  }

  #stored(): Generation {
    return this.ctx.storage.kv.get<Stored>("generation") ?? { objects: 0, settings: 0, changed: 0 };
  }
}
