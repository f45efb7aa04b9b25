import { fullName, type InContainer, type ObjectPath, sameContainer } from "../address/path.ts";
import { dynamicPrefix } from "../objects/manifest.ts";
import { symlinkTarget } from "../objects/symlinks.ts";

/**
 * A symlink or a dynamic manifest that points into another container. A writer can aim these
 * anywhere, whereas a static manifest names only what its writer could read.
 */
export interface Lead {
  readonly into: InContainer;
  /** As a seal records it. */
  readonly text: string;
}

export function leadsOf(path: ObjectPath, headers: Headers): Lead[] {
  const pointers = { symlink: symlinkTarget(path, headers), prefix: dynamicPrefix(path, headers) };
  return Object.entries(pointers).flatMap(([kind, into]) =>
    into === undefined || into.kind === "account" || sameContainer(into, path)
      ? []
      : [{ into, text: `${kind} ${fullName(into)}` }],
  );
}
