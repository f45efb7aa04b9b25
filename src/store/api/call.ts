import { HttpError, OriginError } from "../../errors.ts";
import type { Origin, OriginCall } from "../../origin/origin.ts";
import type { StoreBindings } from "../bindings.ts";

/** An origin call with its defaults filled in, and the storage that will answer it. */
export interface StoreCall {
  readonly bindings: StoreBindings;
  /** The store itself, for an answer that takes further calls. */
  readonly store: Origin;
  readonly method: string;
  readonly query: URLSearchParams;
  readonly headers: Headers;
  readonly body: OriginCall["body"];
}

export type HeaderValues = Readonly<Record<string, string>>;

export function emptyAnswer(status: number, headers: HeaderValues = {}): Response {
  return new Response(null, { status, headers: { ...headers, "Content-Length": "0" } });
}

/** Plain text, unless `headers` give another type. */
export function textAnswer(
  method: string,
  status: number,
  text: string,
  headers: HeaderValues = {},
): Response {
  const bytes = Buffer.from(text);
  return new Response(method === "HEAD" ? null : bytes, {
    status,
    headers: {
      "Content-Type": "text/plain; charset=utf-8",
      ...headers,
      "Content-Length": String(bytes.length),
    },
  });
}

/** Anything unforeseen is logged, and told as a failure of storage. */
export function asHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  console.error("The built-in store failed:", error);
  return new OriginError("The built-in store could not reach its storage.");
}

/** Swift's spellings of "yes". */
export function isTrue(value: string | null): boolean {
  return /^(?:true|t|yes|y|on|1)$/i.test(value ?? "");
}
