import { type IncomingMessage, request } from "node:http";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";

export type Body = string | Uint8Array | Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

export interface RequestOptions {
  method?: string;
  /** Values are sent as UTF-8. */
  headers?: Record<string, string>;
  /** An iterable is sent chunked, unless the headers give its length. */
  body?: Body;
  /** The Host header. The connection always goes to 127.0.0.1. */
  host?: string;
  /** Another loopback address to come from, as a different visitor. */
  from?: string;
}

export interface Answer {
  status: number;
  /** Values are the bytes received, one character each, as in any `Headers`. */
  headers: Headers;
  body: Buffer;
  readonly text: string;
  json(): unknown;
}

/** Sends the path byte for byte: no normalising, no decompression and no following of redirects. */
export async function send(port: number, path: string, options?: RequestOptions): Promise<Answer> {
  const response = await open(port, path, options);
  const body = await buffer(response);
  const headers = new Headers();
  for (const [name, values = []] of Object.entries(response.headersDistinct)) {
    for (const value of values) headers.append(name, value);
  }
  return {
    status: response.statusCode ?? 0,
    headers,
    body,
    // Decoding random bytes takes longer than downloading them.
    get text() {
      return body.toString();
    },
    json: () => JSON.parse(body.toString()),
  };
}

/** Like `send`, but leaves the answer's body to be streamed. */
export function open(
  port: number,
  path: string,
  { method = "GET", headers = {}, body, from, host = `127.0.0.1:${port}` }: RequestOptions = {},
): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    // A connection each, so that no test meets one that the server is just closing.
    const outgoing = request({
      host: "127.0.0.1",
      port,
      method,
      path: asBytes(path),
      agent: false,
      localAddress: from,
    });
    outgoing.on("response", resolve).on("error", reject);
    outgoing.setHeader("Connection", "keep-alive");
    outgoing.on("response", (response) => response.on("end", () => outgoing.destroy()));
    for (const [name, value] of Object.entries({ Host: host, ...headers })) {
      outgoing.setHeader(name, asBytes(value));
    }

    if (body === undefined) {
      outgoing.end();
    } else if (typeof body === "string" || body instanceof Uint8Array) {
      // Node gives a body its length only on the methods that usually have one.
      if (!outgoing.hasHeader("Content-Length") && !outgoing.hasHeader("Transfer-Encoding")) {
        outgoing.setHeader("Content-Length", Buffer.byteLength(body));
      }
      outgoing.end(Buffer.from(body));
    } else {
      const source = Readable.from(body, { objectMode: false });
      source.on("error", (error) => outgoing.destroy(error)).pipe(outgoing);
    }
  });
}

/** Node writes the head of a request as Latin-1. */
function asBytes(text: string): string {
  return Buffer.from(text).toString("latin1");
}

export function encodePath(name: string): string {
  return name.split("/").map(encodeURIComponent).join("/");
}
