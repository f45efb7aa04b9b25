import { hash } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { SIGNED } from "../links.ts";

export const ACCOUNT = "AUTH_endless";

export interface EndlessOrigin extends AsyncDisposable {
  port: number;
}

/** As much of Swift as a signed read needs. Every `<size>/<name>` exists, in every container. */
export async function startEndlessOrigin(): Promise<EndlessOrigin> {
  const server = createServer((request, response) => {
    const { headers, body } = answer(request);
    response.writeHead(200, { ...headers, "Content-Length": body?.length ?? 0 }).end(body);
  });
  // An idle connection that closed just as the gateway reused it would fail a read.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    port: (server.address() as AddressInfo).port,
    async [Symbol.asyncDispose](): Promise<void> {
      server.closeAllConnections();
      await server[Symbol.asyncDispose]();
    },
  };
}

export function madeUpBody(size: number): Buffer {
  return Buffer.alloc(size, "swiftgate");
}

function answer({ url = "", headers }: IncomingMessage): {
  headers: OutgoingHttpHeaders;
  body?: Buffer;
} {
  const [, root, , container, size] = url.split("/");
  if (root === "auth") {
    const storageUrl = `http://${headers.host}/v1/${ACCOUNT}`;
    return { headers: { "X-Auth-Token": "endless", "X-Storage-Url": storageUrl } };
  }
  if (size === undefined) return { headers: container === undefined ? {} : SIGNED };

  // Swift's headers, with values that differ, so that no two entries can share their strings.
  const unique = hash("md5", url);
  const transaction = `tx${unique.slice(0, 21)}-${unique.slice(22)}`;
  return {
    headers: {
      "Content-Type": "application/octet-stream",
      ETag: unique,
      "Last-Modified": new Date().toUTCString(),
      "X-Timestamp": (Date.now() / 1000).toFixed(5),
      "X-Object-Meta-Mtime": (Date.now() / 1000).toFixed(6),
      "Accept-Ranges": "bytes",
      "X-Trans-Id": transaction,
      "X-Openstack-Request-Id": transaction,
    },
    body: madeUpBody(Number(size)),
  };
}
