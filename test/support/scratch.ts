import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

export interface Scratch extends Disposable {
  path: string;
}

/** A private temporary folder, removed when it is disposed of. */
export function scratchFolder(): Scratch {
  const path = mkdtempSync(join(tmpdir(), "swiftgate-"));
  return { path, [Symbol.dispose]: () => rmSync(path, { recursive: true, force: true }) };
}

export function folderWith(files: Record<string, string | Uint8Array>): Scratch {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder.path, name)), { recursive: true });
    writeFileSync(join(folder.path, name), content);
  }
  return folder;
}
