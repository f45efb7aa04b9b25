import { objectsFor } from "../../access/reach.ts";
import type { ObjectPath } from "../../address/path.ts";
import { notFound } from "../../errors.ts";
import { followSymlinks, type Located } from "../../objects/symlinks.ts";
import type { Intent } from "../../origin/stored-object.ts";
import type { Visit } from "../../visit.ts";

/** The object that a read or a copy is of: the end of any symlinks, unless `?symlink=get`. */
export async function locate(visit: Visit, path: ObjectPath, intent: Intent): Promise<Located> {
  const source = objectsFor(visit);
  const found =
    visit.address.query.get("symlink") === "get"
      ? await source.fetch(path, intent).then((object) => object && { path, object })
      : await followSymlinks(source, path, intent);
  if (found === undefined) throw notFound();
  return found;
}

/** Whether a large object is wanted as it is stored, and not with its segments joined. */
export function asksForManifest({ address }: Visit): boolean {
  return address.query.get("multipart-manifest") === "get";
}
