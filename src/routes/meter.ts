import { waitUntil } from "cloudflare:workers";
import type { StoragePath } from "../address/path.ts";
import { concatenate, inChunks } from "../content/streams.ts";
import type { Arrival } from "../visit.ts";

/** Up to this size, an answer is logged as sent in full. A larger one is counted as it goes. */
const COUNTED_FROM = 8 * 1024 ** 2;
const CHUNK_BYTES = 1024 ** 2;

/** Meters one request to storage, and writes its line of the access log. */
export class Meter {
  /** The arrival to go on with: a chunked upload passes through the meter. */
  readonly arrival: Arrival;
  #received = 0;

  constructor(arrival: Arrival) {
    const { request, gateway } = arrival;
    this.arrival = arrival;
    if (request.method === "GET" || request.body === null || gateway.recorder === undefined) return;
    const length = request.headers.get("Content-Length");
    if (length !== null) {
      this.#received = Number(length);
    } else if (request.method !== "HEAD") {
      const chunks = counted(inChunks(request.body, CHUNK_BYTES / 16), (bytes) => {
        this.#received += bytes;
      });
      // The address comes from the request as it arrived.
      const platform = { clientAddress: () => arrival.platform.clientAddress(request) };
      this.arrival = {
        ...arrival,
        platform,
        request: new Request(request, { body: concatenate(undefined, chunks) }),
      };
    }
  }

  /** Gives the answer to send. */
  finish(path: StoragePath, response: Response): Response {
    if (this.arrival.gateway.recorder === undefined) return response;
    const { status, headers } = response;
    const header = headers.get("Content-Length");
    const isEmpty = this.arrival.request.method === "HEAD" || status === 304;
    const length = isEmpty ? 0 : header === null ? undefined : Number(header);
    const body = length === undefined || length > COUNTED_FROM ? response.body : null;
    if (body === null) {
      this.#record(path, status, length ?? 0);
      return response;
    }

    let sent = 0;
    const ended = Promise.withResolvers<void>();
    waitUntil(ended.promise.then(() => this.#record(path, status, sent)));
    // An answer of unknown length may be a heartbeat, which must not be held back to fill a chunk.
    const source = length === undefined ? body : inChunks(body, CHUNK_BYTES);
    const chunks = counted(
      source,
      (bytes) => {
        sent += bytes;
      },
      ended.resolve,
    );
    return new Response(concatenate(length, chunks), { status, headers, encodeBody: "manual" });
  }

  #record(path: StoragePath, status: number, sent: number): void {
    const { gateway, platform, request, target } = this.arrival;
    gateway.recorder?.record(path.account, [
      Date.now(),
      path.kind === "account" ? "" : path.container,
      target.hostname,
      request.method,
      target.rawPath,
      target.rawQuery,
      status,
      sent,
      // Anyone can claim a length for a body that is refused, or never read.
      status < 400 && request.bodyUsed ? this.#received : 0,
      platform.clientAddress(request) ?? "",
    ]);
  }
}

async function* counted(
  chunks: AsyncIterable<Uint8Array>,
  add: (bytes: number) => void,
  end?: () => void,
): AsyncGenerator<Uint8Array> {
  try {
    for await (const chunk of chunks) {
      // Counted as it is handed over, since part of it goes out even if the rest is refused.
      add(chunk.length);
      yield chunk;
    }
  } finally {
    end?.();
  }
}
