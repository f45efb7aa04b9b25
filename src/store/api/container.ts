import type { ContainerPath } from "../../address/path.ts";
import { badRequest, HttpError, methodNotAllowed, notFound } from "../../errors.ts";
import { containerStub } from "../bindings.ts";
import type { ObjectEntry } from "../tables/objects.ts";
import { asLastModified, asListingDate, asXTimestamp } from "../timestamp.ts";
import { emptyAnswer, type StoreCall } from "./call.ts";
import { containerChanges } from "./kept-headers.ts";
import { type ListingItem, listingAnswer } from "./listing-answer.ts";
import { listingType, pageQuery } from "./listing-request.ts";

/** What a Swift with a single storage policy calls it. */
const POLICY = "Policy-0";

export function answerContainer(call: StoreCall, path: ContainerPath): Promise<Response> {
  switch (call.method) {
    case "GET":
    case "HEAD":
      return list(call, path);
    case "PUT":
      return create(call, path);
    case "POST":
      return update(call, path);
    case "DELETE":
      return remove(call, path);
    default:
      throw methodNotAllowed(["GET", "HEAD", "PUT", "POST", "DELETE"]);
  }
}

async function list(call: StoreCall, path: ContainerPath): Promise<Response> {
  const type = listingType(call);
  const found = await containerStub(call.bindings, path).list(pageQuery(call, "container"));
  if (found === undefined) throw noContainer();
  const { container, page } = found;
  return listingAnswer(call, type, {
    level: "container",
    name: path.container,
    page: page.map((entry) => ("subdir" in entry ? entry : listingItem(entry))),
    headers: {
      ...container.metadata,
      "X-Container-Object-Count": String(container.objectCount),
      "X-Container-Bytes-Used": String(container.bytesUsed),
      "X-Storage-Policy": POLICY,
      "X-Timestamp": asXTimestamp(container.created),
      "Last-Modified": asLastModified(container.modified),
    },
  });
}

async function create({ bindings, headers }: StoreCall, path: ContainerPath): Promise<Response> {
  const policy = headers.get("X-Storage-Policy") || POLICY;
  if (policy.toLowerCase() !== POLICY.toLowerCase()) {
    throw badRequest(`The only storage policy is ${POLICY}.`);
  }
  const outcome = await containerStub(bindings, path).create(path, containerChanges(headers));
  if (typeof outcome === "object") throw badRequest(outcome.overLimit);
  return emptyAnswer(outcome === "created" ? 201 : 202);
}

async function update({ bindings, headers }: StoreCall, path: ContainerPath): Promise<Response> {
  const outcome = await containerStub(bindings, path).update(containerChanges(headers));
  if (typeof outcome === "object") throw badRequest(outcome.overLimit);
  if (outcome === "no-container") throw noContainer();
  return emptyAnswer(204);
}

async function remove({ bindings }: StoreCall, path: ContainerPath): Promise<Response> {
  const outcome = await containerStub(bindings, path).remove();
  if (outcome === "no-container") throw noContainer();
  if (outcome === "not-empty") throw new HttpError(409, "The container still holds objects.");
  return emptyAnswer(204);
}

function listingItem(entry: ObjectEntry): ListingItem {
  return {
    name: entry.name,
    hash: entry.etag,
    bytes: entry.size,
    content_type: entry.contentType,
    last_modified: asListingDate(entry.modified),
    symlink_path: entry.symlinkPath ?? undefined,
  };
}

function noContainer(): HttpError {
  return notFound("The container does not exist.");
}
