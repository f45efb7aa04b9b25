import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { lstat, readdir, realpath, stat } from "node:fs/promises";
import { isAbsolute, join, relative, sep } from "node:path";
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

export interface FolderOptions {
  readonly hidden?: boolean;
  /** Whether a symbolic link may lead to what would not be deployed without it. */
  readonly followLinks?: boolean;
}

/** Reads every file below `root`. */
export async function readFolder(root: string, options: FolderOptions): Promise<Folder> {
  const folder: Folder = { files: [], skipped: [] };
  const isLeftOut = (entry: string): boolean =>
    !options.hidden && entry.startsWith(".") && entry !== ".well-known";

  async function vetLink(path: string): Promise<void> {
    const target = await realpath(path);
    const below = relative(await realpath(root), target);
    if (isAbsolute(below) || below.split(sep).some((part) => part === ".." || isLeftOut(part))) {
      throw new CommandError(`${path} links to ${target}. Add --follow-links to publish that.`);
    }
  }

  async function enter(path: string, prefix: string, ancestors: readonly string[]): Promise<void> {
    const real = await realpath(path);
    if (ancestors.includes(real)) throw new CommandError(`${path} links to a folder above it.`);
    for (const entry of (await readdir(path)).sort()) {
      const [name, entryPath] = [prefix + entry, join(path, entry)];
      if (isLeftOut(entry)) {
        folder.skipped.push(name);
        continue;
      }
      if (!options.followLinks && (await lstat(entryPath)).isSymbolicLink())
        await vetLink(entryPath);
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
