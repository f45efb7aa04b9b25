import type { ContainerPath, ObjectPath } from "../address/path.ts";
import type { ObjectEntry } from "../origin/listing.ts";
import type { Intent, StoredObject } from "../origin/stored-object.ts";

/**
 * Objects as they are stored, within one grant's reach. Both calls refuse what lies outside it, so
 * code that follows symlinks and manifests through a source cannot stray.
 */
export interface ObjectSource {
  fetch(path: ObjectPath, intent: Intent): Promise<StoredObject | undefined>;
  /** The segments of a dynamic large object. */
  segments(
    manifest: ObjectPath,
    container: ContainerPath,
    prefix: string,
  ): AsyncIterable<ObjectEntry>;
  /** Refuses a container whose objects may not be read. */
  admit(container: ContainerPath): Promise<void>;
}
