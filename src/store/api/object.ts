import type { ObjectPath } from "../../address/path.ts";
import { unquoted } from "../../content/content.ts";
import { guessContentType } from "../../content/content-type.ts";
import { serve } from "../../content/serve.ts";
import { badRequest, type HttpError, methodNotAllowed, notFound } from "../../errors.ts";
import { containerStub } from "../bindings.ts";
import { contentOf } from "../bodies/download.ts";
import { Intake } from "../bodies/intake.ts";
import { type Draft, Upload } from "../bodies/upload.ts";
import { asLastModified, asXTimestamp } from "../timestamp.ts";
import { emptyAnswer, isTrue, type StoreCall, textAnswer } from "./call.ts";
import { deleteAtOf } from "./expiry.ts";
import { givenContentType, objectMetadata } from "./kept-headers.ts";
import { symlinkHeaders, symlinkPathOf } from "./symlink.ts";

export function answerObject(call: StoreCall, path: ObjectPath): Promise<Response> {
  switch (call.method) {
    case "GET":
    case "HEAD":
      return read(call, path);
    case "PUT":
      return write(call, path);
    case "POST":
      return update(call, path);
    case "DELETE":
      return remove(call, path);
    default:
      throw methodNotAllowed(["GET", "HEAD", "PUT", "POST", "DELETE"]);
  }
}

/** Manifests and symlinks come as they are stored: the gateway follows them. */
async function read(call: StoreCall, path: ObjectPath): Promise<Response> {
  const object = await containerStub(call.bindings, path).readObject(path.object);
  if (object === undefined) throw noObject();
  const headers = new Headers({
    ...object.metadata,
    ...symlinkHeaders(path, object.symlinkPath),
    "Accept-Ranges": "bytes",
    "Content-Type": object.contentType,
    ETag: object.etag,
    "Last-Modified": asLastModified(object.modified),
    "X-Timestamp": asXTimestamp(object.modified),
  });
  if (object.deleteAt !== null) headers.set("X-Delete-At", String(object.deleteAt));
  const response = await serve(call, contentOf(call.bindings.STORE_BODIES, object), headers);
  return withLength(response, object.size);
}

/** The runtime adds the header only on the wire, and this answer is read in process. */
function withLength(response: Response, size: number): Response {
  const { status, headers } = response;
  const [, start, end] = /(\d+)-(\d+)/.exec(headers.get("Content-Range") ?? "") ?? [];
  if (status === 200) headers.set("Content-Length", String(size));
  else if (status === 304) headers.set("Content-Length", "0");
  else if (end !== undefined) headers.set("Content-Length", `${Number(end) - Number(start) + 1}`);
  return response;
}

async function write({ bindings, headers, body }: StoreCall, path: ObjectPath): Promise<Response> {
  const draft = draftOf(path, headers);
  const intake = new Intake(body, headers.get("Content-Length"));
  try {
    if (draft.symlinkPath !== null && (await intake.fill(new ArrayBuffer(1))).length > 0) {
      throw badRequest("A symlink cannot have a body.");
    }
    const { etag, modified } = await new Upload(bindings, path, draft, intake).run();
    return emptyAnswer(201, { ETag: etag, "Last-Modified": asLastModified(modified) });
  } finally {
    intake.cancel();
  }
}

function draftOf(path: ObjectPath, headers: Headers): Draft {
  const noneMatch = headers.get("If-None-Match");
  if (noneMatch !== null && noneMatch !== "*") {
    throw badRequest("On a PUT, If-None-Match can only be *.");
  }
  const symlinkPath = symlinkPathOf(path, headers);
  const type = isTrue(headers.get("X-Detect-Content-Type")) ? undefined : givenContentType(headers);
  const defaultType = symlinkPath === null ? guessContentType(path.object) : "application/symlink";
  return {
    name: path.object,
    onlyIfAbsent: noneMatch !== null,
    contentType: type ?? defaultType,
    metadata: objectMetadata(headers),
    deleteAt: deleteAtOf(headers),
    symlinkPath,
    expectedEtag: unquoted(headers.get("ETag") ?? "") || undefined,
  };
}

async function update({ bindings, headers }: StoreCall, path: ObjectPath): Promise<Response> {
  if (headers.has("X-Symlink-Target")) throw badRequest("Only a PUT can make a symlink.");
  const updated = await containerStub(bindings, path).updateObject(path.object, {
    metadata: objectMetadata(headers),
    deleteAt: deleteAtOf(headers),
    contentType: givenContentType(headers),
  });
  if (updated === undefined) throw noObject();
  if (updated.symlinkPath === null) return emptyAnswer(202);
  return textAnswer("POST", 307, "The symlink itself was changed, and its target was not.", {
    Location: updated.symlinkPath,
  });
}

async function remove({ bindings }: StoreCall, path: ObjectPath): Promise<Response> {
  if (!(await containerStub(bindings, path).removeObject(path.object))) throw noObject();
  return emptyAnswer(204);
}

function noObject(): HttpError {
  return notFound("The object does not exist.");
}
