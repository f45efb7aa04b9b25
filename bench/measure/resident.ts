import { readFileSync } from "node:fs";

/** The resident memory of some processes together. Pages that they share count for each. */
export function residentMegabytes(pids: readonly number[]): number {
  let kibibytes = 0;
  for (const pid of pids) {
    kibibytes += Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]);
  }
  return (kibibytes * 1024) / 1e6;
}
