/** Requests that differ only in their paths, and what their answers must be. */
export interface Load {
  /** They are asked for in turn, over and over. */
  paths: readonly string[];
  /** Asks for each path exactly once instead, however long that takes. */
  once?: boolean;
  method?: string;
  headers?: Record<string, string>;
  body?: Uint8Array;
  /** The body of every answer. */
  expected: Uint8Array;
  /** A part of every answer's `Cache-Status`. */
  cacheStatus?: string;
  /** Too fast for wrk to read each answer without slowing it, so only their totals are checked. */
  hot?: boolean;
}
