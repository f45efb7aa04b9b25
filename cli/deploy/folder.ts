import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { readdir, realpath, stat } from "node:fs/promises";
import { join } from "node:path";
import { CommandError, errorCode } from "../errors.ts";

export interface SiteFile {
  /** As visitors know it, below the site's root. */
  readonly name: string;
  readonly path: string;
  readonly size: number;
  readonly md5: string;
}

export interface Folder {
  readonly files: SiteFile[];
  /** Hidden files and folders that are left out, since `.env` and `.git` are not for visitors. */
  readonly skipped: string[];
}

/** Reads every file below `root`, following symbolic links. */
export async function readFolder(root: string, withHidden: boolean): Promise<Folder> {
  const folder: Folder = { files: [], skipped: [] };

  async function enter(path: string, prefix: string, ancestors: readonly string[]): Promise<void> {
    const real = await realpath(path);
    if (ancestors.includes(real)) throw new CommandError(`${path} links to a folder above it.`);
    for (const entry of (await readdir(path)).sort()) {
      const [name, entryPath] = [prefix + entry, join(path, entry)];
      if (!withHidden && entry.startsWith(".") && entry !== ".well-known") {
        folder.skipped.push(name);
        continue;
      }
      const status = await stat(entryPath);
      if (status.isDirectory()) await enter(entryPath, `${name}/`, [...ancestors, real]);
      else if (!status.isFile()) throw new CommandError(`${entryPath} is not a plain file.`);
      else
        folder.files.push({ name, path: entryPath, size: status.size, md5: await md5(entryPath) });
    }
  }

  await enter(root, "", []).catch((error: Error) => {
    const code = errorCode(error);
    if (code === undefined) throw error;
    throw new CommandError(
      `Cannot read ${root}. ${error.message}`,
      code === "ENOENT" ? "missing" : "failed",
    );
  });
  // A build that failed must not replace a site with nothing.
  if (folder.files.length === 0) throw new CommandError(`${root} has no files to deploy.`);
  return folder;
}

async function md5(path: string): Promise<string> {
  const hash = createHash("md5");
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest("hex");
}
