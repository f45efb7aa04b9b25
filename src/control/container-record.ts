import { DurableObject } from "cloudflare:workers";
import type { Checksum } from "../archive/zip/checksums.ts";
import { migrate } from "../sqlite/migrate.ts";
import { ZipNotes } from "./zip-notes.ts";

/** Numbers that only grow. A cache that finds them unchanged need not ask the origin. */
export interface Generation {
  /** Raised by every change. */
  readonly objects: number;
  /** Raised by changes of the container itself, and by purges. */
  readonly settings: number;
}

export type Change = keyof Generation;

interface Stored extends Generation {
  readonly version: 1;
}

const SCHEMA = [
  `CREATE TABLE checksums (etag TEXT NOT NULL, length INTEGER NOT NULL, crc INTEGER NOT NULL, UNIQUE (etag, length));
   CREATE TABLE suspects (name TEXT NOT NULL UNIQUE)`,
];

/** What the gateway itself keeps for one container. */
export class ContainerRecord extends DurableObject<unknown> {
  /** Whether any cache may hold the present generation. After a restart that has to be assumed. */
  #told = true;
  readonly #zips: ZipNotes;

  constructor(state: DurableObjectState, env: unknown) {
    super(state, env);
    migrate(state.storage, SCHEMA);
    this.#zips = new ZipNotes(state.storage.sql);
  }

  generation(): Generation {
    this.#told = true;
    return this.#stored();
  }

  /** A run of uploads with no reader between them is stored only once. */
  raise(change: Change): void {
    if (!this.#told && change === "objects") return;
    const { objects, settings } = this.#stored();
    this.ctx.storage.kv.put<Stored>("generation", {
      version: 1,
      objects: objects + 1,
      settings: change === "settings" ? settings + 1 : settings,
    });
    this.#told = false;
  }

  checksums(etags: readonly string[]): Checksum[] {
    return this.#zips.checksums(etags);
  }

  addChecksums(checksums: readonly Checksum[]): void {
    this.#zips.addChecksums(checksums);
  }

  zipSuspects(): string[] {
    return this.#zips.suspects();
  }

  addZipSuspect(name: string): void {
    this.#zips.addSuspect(name);
  }

  #stored(): Generation {
    return this.ctx.storage.kv.get<Stored>("generation") ?? { objects: 0, settings: 0 };
  }
}
