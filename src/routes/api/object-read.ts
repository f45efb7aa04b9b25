import { ANONYMOUS, type TokenGrant } from "../../access/grant.ts";
import { objectsFor, originFor } from "../../access/reach.ts";
import { allows, authorize } from "../../access/rules.ts";
import { hideSecrets } from "../../access/secrets.ts";
import type { ObjectPath } from "../../address/path.ts";
import { rangeIsCurrent } from "../../content/conditions.ts";
import { serve } from "../../content/serve.ts";
import { discard } from "../../content/streams.ts";
import { notFound } from "../../errors.ts";
import { assemble } from "../../objects/read.ts";
import { followSymlinks } from "../../objects/symlinks.ts";
import { validatorsOf } from "../../origin/stored-object.ts";
import type { Visit } from "../../visit.ts";
import { confine, intentOf } from "../download.ts";
import { visitSite } from "../site/site.ts";
import { callOf, relay } from "./forward.ts";
import { downstreamHeaders } from "./headers.ts";

type ObjectVisit = Visit<TokenGrant, ObjectPath>;

export async function readWithToken(visit: ObjectVisit): Promise<Response> {
  const response = await (visit.grant.kind === "origin-user"
    ? readAtOrigin(visit)
    : readWithinGrant(visit));
  await hideSecrets(visit, visit.address.path.account, response.headers);
  return response;
}

/** With the user's own token, the origin can be left to follow manifests and symlinks. */
async function readAtOrigin(visit: ObjectVisit): Promise<Response> {
  await authorize(visit, "read", visit.address.path);
  const origin = originFor(visit);
  const call = callOf(visit);
  let response = await origin.send(call);

  // Swift ignores If-Range, and would let a client splice two versions of a file together.
  const ranged = response.status === 206 || response.status === 416;
  if (ranged && !rangeIsCurrent(visit.request.headers, validatorsOf(response.headers))) {
    discard(response);
    call.headers.delete("Range");
    response = await origin.send(call);
  }

  // The origin does not know that a container's type can make it public.
  const asVisitor = { ...visit, grant: ANONYMOUS };
  if (response.status === 403 && (await allows(asVisitor, "read", visit.address.path))) {
    discard(response);
    return visitSite(asVisitor);
  }
  return relay(visit, response);
}

async function readWithinGrant(visit: ObjectVisit): Promise<Response> {
  const { request, address } = visit;
  const source = objectsFor(visit);
  const intent = intentOf(request);
  const found =
    address.query.get("symlink") === "get"
      ? await source
          .fetch(address.path, intent)
          .then((object) => object && { path: address.path, object })
      : await followSymlinks(source, address.path, intent);
  if (found === undefined) throw notFound();
  const asStored = address.query.get("multipart-manifest") === "get";
  const object = asStored ? found.object : await assemble(source, found);

  const headers = downstreamHeaders(object.headers);
  headers.delete("Content-Length");
  headers.delete("Content-Range");
  // Swift quotes an ETag that is not the MD5 of the bytes.
  headers.set("ETag", object === found.object ? object.etag : `"${object.etag}"`);
  confine(visit.target, headers);
  return serve(request, object, headers);
}
