import { DurableObject } from "cloudflare:workers";
import type { InContainer } from "../address/path.ts";
import { accountStub, type StoreBindings } from "./bindings.ts";
import { blockCount } from "./bodies/blocks.ts";
import { reclaim } from "./bodies/reclaim.ts";
import { findExcess, type Metadata, mergeMetadata, type OverLimit } from "./metadata.ts";
import { ContainerRow, type ContainerState } from "./tables/container-row.ts";
import { Database } from "./tables/database.ts";
import { CONTAINER_FORMAT } from "./tables/formats.ts";
import { LooseBodies, type LooseBody } from "./tables/loose-bodies.ts";
import {
  type ObjectEntry,
  type ObjectRecord,
  ObjectTable,
  type ObjectUpdate,
} from "./tables/objects.ts";
import type { Page, PageQuery } from "./tables/page.ts";
import type { Timestamp } from "./timestamp.ts";

/** Where an upload is to go. */
export interface Destination {
  readonly name: string;
  /** `If-None-Match: *`. */
  readonly onlyIfAbsent: boolean;
}

export type NewObject = Destination & Omit<ObjectRecord, "modified">;

/** Why a write was turned down. These are values because RPC strips an error of its class. */
export type Obstacle = "no-container" | "name-taken" | "upload-expired" | "no-room-inline";

/** Leaves half of a Durable Object's 10 GB for names and metadata. */
const MAX_SIZE_FOR_INLINE = 5e9;
/** However busy a container is, its account hears of its counts no more often than this. */
const REPORT_DELAY_MS = 1000;
const REPORT_RETRY_MS = 30_000;
/** Requests wait while these are removed. More that are due set the next alarm off at once. */
const EXPIRIES_PER_ALARM = 1000;

/**
 * One container and its objects. Each change is a synchronous transaction, so none can interleave
 * with another; what it leaves to be done elsewhere is written down with it, for the alarm.
 */
export class StoreContainer extends DurableObject<StoreBindings> {
  readonly #database = new Database(this.ctx.storage, CONTAINER_FORMAT);
  readonly #container = new ContainerRow(this.#database);
  readonly #objects = new ObjectTable(this.#database);
  readonly #loose = new LooseBodies(this.#database);
  #alarmAt = Infinity;

  list(query: PageQuery): { container: ContainerState; page: Page<ObjectEntry> } | undefined {
    const container = this.#container.read();
    return container && { container, page: this.#objects.page(query) };
  }

  async create(place: InContainer, changes: Metadata): Promise<"created" | "updated" | OverLimit> {
    const outcome = this.update(changes);
    if (outcome === "no-container") {
      this.#write(() => this.#container.create(place, mergeMetadata({}, changes)));
    }
    await this.#report();
    return outcome === "no-container" ? "created" : outcome;
  }

  update(changes: Metadata): "updated" | "no-container" | OverLimit {
    const container = this.#container.read();
    const metadata = mergeMetadata(container?.metadata ?? {}, changes);
    const excess = findExcess(metadata);
    if (excess !== undefined) return excess;
    if (container === undefined) return "no-container";
    this.#write(() => this.#container.setMetadata(metadata));
    return "updated";
  }

  async remove(): Promise<"removed" | "no-container" | "not-empty"> {
    const container = this.#container.read();
    if (container === undefined) return "no-container";
    if (container.objectCount > 0) return "not-empty";
    this.#write(() => this.#container.markDeleted());
    await this.#report();
    return "removed";
  }

  readObject(name: string): ObjectRecord | undefined {
    return this.#objects.read(name);
  }

  updateObject(name: string, update: ObjectUpdate): ObjectEntry | undefined {
    if (!this.#objects.has(name)) return undefined;
    return this.#write(() => this.#objects.update(name, update, this.#container.advance()));
  }

  removeObject(name: string): boolean {
    if (!this.#objects.has(name)) return false;
    this.#write(() => {
      this.#container.advance();
      this.#retire(name);
    });
    return true;
  }

  /** Comes before the first byte goes to R2, so that no crash leaves a body unaccounted for. */
  beginUpload(destination: Destination, body: LooseBody): Obstacle | undefined {
    const obstacle = this.#obstacleTo(destination);
    if (obstacle === undefined) this.#write(() => this.#loose.expect(body));
    return obstacle;
  }

  /** Only for an upload that is known not to have been committed. */
  abandonUpload(body: LooseBody): void {
    this.#write(() => this.#loose.discard(body, 0));
  }

  /** The moment at which an upload becomes visible. */
  commit(object: NewObject): Timestamp | Obstacle {
    const { body, size } = object;
    const obstacle = this.#obstacleTo(object);
    if (obstacle !== undefined) return obstacle;
    if (body.kind === "inline" && size > 0 && this.#database.size > MAX_SIZE_FOR_INLINE) {
      return "no-room-inline";
    }
    return this.#write(() => {
      if (body.kind === "r2" && !this.#loose.adopt(body.key)) return "upload-expired";
      const modified = this.#container.advance();
      this.#retire(object.name);
      this.#objects.insert({ ...object, modified });
      return modified;
    });
  }

  /** Sets its own retries, since the runtime drops an alarm after six failures. */
  override async alarm(): Promise<void> {
    this.#expire();
    const [report, reclamation] = await Promise.allSettled([
      this.#report(),
      reclaim(this.env.STORE_BODIES, this.#loose),
    ]);
    for (const task of [report, reclamation]) {
      if (task.status === "rejected") console.error("A container's upkeep failed:", task.reason);
    }
    this.#alarmAt = Infinity;
    const due = this.#nextDue(report.status === "rejected" ? REPORT_RETRY_MS : REPORT_DELAY_MS);
    if (due === Infinity && !this.#container.exists()) await this.#database.erase();
    else this.#wakeBy(due);
  }

  #obstacleTo({ name, onlyIfAbsent }: Destination): Obstacle | undefined {
    if (!this.#container.exists()) return "no-container";
    return onlyIfAbsent && this.#objects.has(name) ? "name-taken" : undefined;
  }

  #expire(): void {
    const names = this.#objects.expired(EXPIRIES_PER_ALARM);
    if (names.length === 0) return;
    this.#write(() => {
      this.#container.advance();
      for (const name of names) this.#retire(name);
    });
  }

  #retire(name: string): void {
    const removed = this.#objects.remove(name);
    if (removed === undefined) return;
    const { key, size, blockSize } = removed;
    this.#loose.discard({ key, blocks: blockCount(size, blockSize) }, size);
  }

  async #report(): Promise<void> {
    const report = this.#container.unreported();
    if (report === undefined) return;
    await accountStub(this.env, report.account).receive(report);
    this.#container.markReported(report);
  }

  /** With no `await` between them, the runtime stores the change and its alarm together. */
  #write<Result>(work: () => Result): Result {
    const result = this.#database.transaction(work);
    this.#wakeBy(this.#nextDue(REPORT_DELAY_MS));
    return result;
  }

  #nextDue(reportDelay: number): number {
    const reportDue = this.#container.unreported() ? Date.now() + reportDelay : Infinity;
    return Math.min(reportDue, this.#loose.nextDue(), this.#objects.nextExpiry());
  }

  #wakeBy(time: number): void {
    if (time >= this.#alarmAt) return;
    this.#alarmAt = time;
    void this.ctx.storage.setAlarm(time);
  }
}
