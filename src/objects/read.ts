import { containerPath, fullName, type ObjectPath } from "../address/path.ts";
import { type ByteRange, type Bytes, rangeLength } from "../content/content.ts";
import { rangeHeader } from "../content/ranges.ts";
import { concatenateEagerly } from "../content/streams.ts";
import { HttpError } from "../errors.ts";
import {
  type Intent,
  isStaticManifest,
  type StoredObject,
  sliceOf,
} from "../origin/stored-object.ts";
import {
  combinedEtag,
  dynamicSegments,
  type Segment,
  segmentLength,
  staticSegments,
} from "./manifest.ts";
import type { ObjectSource } from "./source.ts";
import { followSymlinks, type Located } from "./symlinks.ts";

/** How deep Swift lets static manifests nest. */
const MAX_DEPTH = 10;

/**
 * Reads an object as a client sees it: symlinks followed and segments joined. The gateway does this
 * itself because the origin would do it with the gateway's credential, which reaches everything.
 */
export async function readObject(
  source: ObjectSource,
  path: ObjectPath,
  intent: Intent,
): Promise<StoredObject | undefined> {
  const found = await followSymlinks(source, path, intent);
  return found && assemble(source, found);
}

export async function assemble(source: ObjectSource, found: Located): Promise<StoredObject> {
  const { path, object } = found;
  if (isStaticManifest(object.headers)) return assembleStatic(source, found, 1);
  const manifest = object.headers.get("X-Object-Manifest");
  if (manifest === null) return object;
  object.discard?.();
  return join(source, object, await dynamicSegments(source, path, manifest), 1);
}

async function assembleStatic(
  source: ObjectSource,
  { path, object }: Located,
  depth: number,
): Promise<StoredObject> {
  if (depth > MAX_DEPTH) throw new HttpError(409, "Large objects are nested too deeply.");
  const segments = await staticSegments(path.account, object);
  // Asking now turns a forbidden segment into a refusal rather than a broken download.
  const containers = segments.flatMap((segment) =>
    segment.kind === "object" ? [containerPath(segment.path)] : [],
  );
  for (const container of new Map(containers.map((each) => [fullName(each), each])).values()) {
    await source.admit(container);
  }
  return join(source, object, segments, depth);
}

function join(
  source: ObjectSource,
  { headers, modified }: StoredObject,
  segments: readonly Segment[],
  depth: number,
): StoredObject {
  const size = segments.reduce((sum, segment) => sum + segmentLength(segment), 0);

  async function* pieces({ start, end }: ByteRange): AsyncGenerator<Bytes> {
    let offset = 0;
    for (const segment of segments) {
      const length = segmentLength(segment);
      const part = { start: Math.max(start - offset, 0), end: Math.min(end - offset, length - 1) };
      if (part.start <= part.end) yield await openSegment(source, segment, part, depth);
      offset += length;
    }
  }

  function open(range: ByteRange = { start: 0, end: size - 1 }): Promise<Bytes> {
    return concatenateEagerly(rangeLength(range), pieces(range));
  }

  return { headers, modified, size, etag: combinedEtag(segments), open };
}

async function openSegment(
  source: ObjectSource,
  segment: Segment,
  part: ByteRange,
  depth: number,
): Promise<Bytes> {
  if (segment.kind === "inline") return sliceOf(segment.bytes, part);
  const shift = segment.range?.start ?? 0;
  const range = { start: part.start + shift, end: part.end + shift };
  const found = await followSymlinks(source, segment.path, { range: rangeHeader(range) });
  const object =
    found !== undefined && isStaticManifest(found.object.headers)
      ? await assembleStatic(source, found, depth + 1)
      : found?.object;
  if (object?.etag === segment.etag && object.size === segment.size) return object.open(range);
  object?.discard?.();
  throw new HttpError(409, "A segment of this large object is missing or has changed.");
}
