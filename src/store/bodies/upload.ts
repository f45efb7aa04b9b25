import { createHash } from "node:crypto";
import type { InContainer } from "../../address/path.ts";
import { ignore } from "../../content/streams.ts";
import { HttpError, notFound } from "../../errors.ts";
import { type ContainerStub, containerStub, type StoreBindings } from "../bindings.ts";
import type { NewObject, Obstacle } from "../container-object.ts";
import type { Body } from "../tables/objects.ts";
import type { Timestamp } from "../timestamp.ts";
import type { Intake } from "./intake.ts";
import { PART_BYTES, putBytes, putParts, putStream } from "./transfer.ts";

/** All that a PUT says before its body. */
export interface Draft extends Omit<NewObject, "size" | "etag" | "body"> {
  readonly expectedEtag: string | undefined;
}

export interface Receipt {
  readonly etag: string;
  readonly modified: Timestamp;
}

export const MAX_INLINE_BYTES = 16 * 1024;
/** R2's limit is a little under Swift's. */
const MAX_SINGLE_PUT_BYTES = 5 * 1024 ** 3 - PART_BYTES;

/** One object on its way in: its body goes inline, in one R2 put or in parts, and is committed. */
export class Upload {
  readonly #bucket: R2Bucket;
  readonly #container: () => ContainerStub;
  readonly #draft: Draft;
  readonly #intake: Intake;
  readonly #key = `bodies/${crypto.randomUUID()}`;
  #multipartId: string | null = null;

  constructor(bindings: StoreBindings, place: InContainer, draft: Draft, intake: Intake) {
    this.#bucket = bindings.STORE_BODIES;
    // A stub breaks for good when its object restarts, which a long upload should outlast.
    this.#container = () => containerStub(bindings, place);
    this.#draft = draft;
    this.#intake = intake;
  }

  async run(): Promise<Receipt> {
    const intake = this.#intake;
    const { length } = intake;
    if (length !== undefined && length > MAX_INLINE_BYTES && length <= MAX_SINGLE_PUT_BYTES) {
      return this.#throughR2(() => putStream(this.#bucket, this.#key, intake, length));
    }

    const room = Math.min(length ?? Infinity, MAX_INLINE_BYTES);
    const head = await intake.fill(new ArrayBuffer(room + 1));
    if (head.length > MAX_INLINE_BYTES) return this.#throughR2(() => this.#putBuffered(head));

    const etag = createHash("md5").update(head).digest("hex");
    // RPC sends the whole buffer behind a view.
    const object = this.#describe(etag, { kind: "inline", bytes: head.slice() });
    const outcome = await this.#container().commit(object);
    if (outcome === "no-room-inline") {
      return this.#throughR2(() => putBytes(this.#bucket, this.#key, head));
    }
    if (typeof outcome === "string") throw refusal(outcome);
    return { etag, modified: outcome };
  }

  async #throughR2(transfer: () => Promise<string>): Promise<Receipt> {
    const obstacle = await this.#container().beginUpload(this.#draft, this.#key);
    if (obstacle !== undefined) throw refusal(obstacle);

    let object: NewObject;
    try {
      object = this.#describe(await transfer(), { kind: "r2", key: this.#key });
    } catch (error) {
      return this.#abandon(error);
    }
    // A commit that throws may have happened all the same, so its body must be left alone.
    const outcome = await this.#container().commit(object);
    if (typeof outcome === "string") return this.#abandon(refusal(outcome));
    return { etag: object.etag, modified: outcome };
  }

  /** R2 must be told each length beforehand, so a chunked body is gathered a part at a time. */
  async #putBuffered(head: Uint8Array): Promise<string> {
    const buffer = new ArrayBuffer(PART_BYTES);
    new Uint8Array(buffer).set(head);
    const first = await this.#intake.fill(buffer, head.length);
    if (first.length < PART_BYTES) return putBytes(this.#bucket, this.#key, first);

    const multipart = await this.#bucket.createMultipartUpload(this.#key);
    this.#multipartId = multipart.uploadId;
    await this.#container().noteMultipart({ key: this.#key, multipartId: this.#multipartId });
    return putParts(multipart, first, this.#intake);
  }

  #describe(etag: string, body: Body): NewObject {
    const { expectedEtag = etag, ...draft } = this.#draft;
    if (etag !== expectedEtag) {
      throw new HttpError(422, `The body's MD5 is ${etag}, which is not the ETag that was sent.`);
    }
    return { ...draft, etag, body, size: this.#intake.received };
  }

  async #abandon(cause: unknown): Promise<never> {
    // Should this fail too, the body is reclaimed when the upload's time runs out.
    const body = { key: this.#key, multipartId: this.#multipartId };
    await this.#container().abandonUpload(body).catch(ignore);
    throw cause;
  }
}

function refusal(obstacle: Obstacle): HttpError {
  switch (obstacle) {
    case "no-container":
      return notFound("The container does not exist.");
    case "name-taken":
      return new HttpError(412, "The object exists, and If-None-Match forbids replacing it.");
    case "upload-expired":
      return new HttpError(408, "The upload took more than a day.");
    case "no-room-inline":
      return new HttpError(507, "The container is full.");
  }
}
