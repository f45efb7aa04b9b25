import type { TokenGrant } from "../../access/grant.ts";
import { authorize } from "../../access/rules.ts";
import type { ObjectPath } from "../../address/path.ts";
import { HttpError } from "../../errors.ts";
import { isLinkType } from "../../links/terms.ts";
import type { Visit } from "../../visit.ts";
import { changeLink, makeLink } from "../links/make.ts";
import { typeUpload, uploadBody } from "../upload.ts";
import { callOf, forward, withBody } from "./forward.ts";

export async function writeWithToken(visit: Visit<TokenGrant, ObjectPath>): Promise<Response> {
  const { request, address, grant } = visit;
  await authorize(visit, "write", address.path);
  const copies = request.method === "COPY" || request.headers.has("X-Copy-From");
  if (grant.kind !== "origin-user" && (copies || address.query.has("multipart-manifest"))) {
    throw new HttpError(501, "The built-in store has no copying and no static large objects.");
  }

  if (request.method === "PUT" && !copies && isLinkType(request.headers.get("Content-Type")))
    return makeLink(visit);
  const changedLink = request.method === "POST" ? await changeLink(visit) : undefined;
  if (changedLink !== undefined) return changedLink;

  const call = callOf(visit);
  if (request.method !== "PUT") return forward(visit, call);
  if (!copies && !request.headers.has("X-Symlink-Target")) {
    typeUpload(address.path.object, request.headers, call.headers);
  }
  return forward(visit, withBody(call, request, uploadBody(request)));
}
