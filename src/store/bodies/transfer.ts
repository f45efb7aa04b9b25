import { createHash } from "node:crypto";
import { ignore } from "../../content/streams.ts";
import { OriginError } from "../../errors.ts";
import type { Intake } from "./intake.ts";

/** The smallest that R2 takes, since each chunked upload holds one part in memory. */
export const PART_BYTES = 5 * 1024 ** 2;
const RELAY_BYTES = 256 * 1024;

/** Each way of putting a body gives its MD5. */
export async function putBytes(bucket: R2Bucket, key: string, bytes: Uint8Array): Promise<string> {
  return md5Of(await bucket.put(key, bytes));
}

/** Streams a body of known length into one R2 put. */
export async function putStream(
  bucket: R2Bucket,
  key: string,
  intake: Intake,
  length: number,
): Promise<string> {
  // Handing R2 the stream itself would leave no telling a client's failure from R2's.
  const { readable, writable } = new FixedLengthStream(length);
  const writer = writable.getWriter();
  async function relay(): Promise<void> {
    let piece = await intake.fill(new ArrayBuffer(Math.min(length, RELAY_BYTES)));
    while (piece.length > 0) {
      await writer.write(piece);
      piece = await intake.fill(piece.buffer);
    }
    await writer.close();
  }
  try {
    const [stored] = await Promise.all([bucket.put(key, readable), relay()]);
    return md5Of(stored);
  } catch (error) {
    writer.abort(error).catch(ignore);
    throw error;
  }
}

/** Sends `first`, a whole part, and all that follows it. R2 keeps no MD5 of the whole. */
export async function putParts(
  upload: R2MultipartUpload,
  first: Uint8Array,
  intake: Intake,
): Promise<string> {
  const md5 = createHash("md5");
  const parts: R2UploadedPart[] = [];
  for (let part = first; part.length > 0; part = await intake.fill(part.buffer)) {
    md5.update(part);
    parts.push(await upload.uploadPart(parts.length + 1, part));
  }
  await upload.complete(parts);
  return md5.digest("hex");
}

/** Taking R2's word for it spares the Worker's processor time. */
function md5Of(stored: R2Object | null): string {
  if (stored === null) throw new OriginError("R2 did not store the object's body.");
  return stored.etag;
}
