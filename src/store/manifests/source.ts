import type { ObjectSource } from "../../objects/source.ts";
import { listObjects } from "../../origin/listing.ts";
import type { Origin } from "../../origin/origin.ts";
import { fetchObject } from "../../origin/stored-object.ts";

/** It reaches everything, as the store's caller may. */
export function sourceOver(store: Origin): ObjectSource {
  return {
    fetch: (path, intent) => fetchObject(store, path, intent),
    segments: (_manifest, container, prefix) => listObjects(store, container, prefix),
    admit: () => Promise.resolve(),
  };
}
