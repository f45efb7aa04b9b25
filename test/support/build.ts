import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { bundle } from "../../scripts/bundle.ts";

/** Builds the command away from dist/, so that runs side by side do not collide. */
export function buildInto(folder: string): Promise<string> {
  const packages = join(import.meta.dirname, "../../node_modules");
  symlinkSync(packages, join(folder, "node_modules"), "junction");
  return bundle(join(folder, "dist"));
}
