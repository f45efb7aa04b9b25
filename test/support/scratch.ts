import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export interface Scratch extends Disposable {
  path: string;
}

/** A private temporary folder, removed when it is disposed of. */
export function scratchFolder(): Scratch {
  const path = mkdtempSync(join(tmpdir(), "swiftgate-"));
  return { path, [Symbol.dispose]: () => rmSync(path, { recursive: true, force: true }) };
}
