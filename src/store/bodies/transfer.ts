import { createHash } from "node:crypto";
import { ignore } from "../../content/streams.ts";
import type { Intake } from "./intake.ts";

/** The smallest that R2 takes, since each chunked upload holds one part in memory. */
export const PART_BYTES = 5 * 1024 ** 2;
const RELAY_BYTES = 256 * 1024;

/** Streams a body of known length into one R2 put, and gives the MD5 that R2 reckoned. */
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
    return stored.etag;
  } catch (error) {
    writer.abort(error).catch(ignore);
    throw error;
  }
}

/** Sends `first`, a whole part, and all that follows it. Gives the MD5, which R2 does not. */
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
