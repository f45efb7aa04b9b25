import { type Content, rangeLength } from "../../content/content.ts";
import { OriginError } from "../../errors.ts";
import type { ObjectRecord } from "../tables/objects.ts";
import { wholeSeconds } from "../timestamp.ts";

/** A body never changes under its key, so every range of this content is of one version. */
export function contentOf(bucket: R2Bucket, { size, etag, modified, body }: ObjectRecord): Content {
  return {
    size,
    etag,
    modified: wholeSeconds(modified),
    async open(range) {
      if (body.kind === "inline") {
        return range === undefined ? body.bytes : body.bytes.subarray(range.start, range.end + 1);
      }
      const part = range && { offset: range.start, length: rangeLength(range) };
      const stored = await bucket.get(body.key, { range: part });
      if (stored === null) throw new OriginError("The object's body is missing from R2.");
      return stored.body;
    },
  };
}
