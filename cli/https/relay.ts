import { type IncomingMessage, request, type ServerResponse } from "node:http";
import { pipeline } from "node:stream";
import type { TLSSocket } from "node:tls";
import { toHostname } from "../../src/address/hostname.ts";
import { hostAndPort } from "../listener.ts";
import { PEER_HEADER, SCHEME_HEADER } from "./private-sockets.ts";
import { RuntimeAgent } from "./runtime-agent.ts";

/** Room for all the metadata that Swift allows, which Node's usual limit lacks. */
export const MAX_HEADER_BYTES: number = 128 * 1024;

/** Headers about one connection, and those that only the relay may set. */
const NOT_PASSED = new Set(
  [
    "Connection",
    "Keep-Alive",
    "Upgrade",
    "Expect",
    "TE",
    "Trailer",
    PEER_HEADER,
    SCHEME_HEADER,
  ].map((name) => name.toLowerCase()),
);

/** Passes decrypted requests to workerd. Paths and headers go as they came, and bodies stream. */
export class Relay implements Disposable {
  readonly #agent: RuntimeAgent;

  constructor(socketPath: string) {
    this.#agent = new RuntimeAgent(socketPath);
  }

  pass(incoming: IncomingMessage, outgoing: ServerResponse): void {
    const socket = incoming.socket as TLSSocket;
    if (!isForCertifiedName(incoming, socket)) {
      refuse(outgoing, 421, "This connection was made for another host.");
      return;
    }
    const clientIp = hostAndPort({
      address: socket.remoteAddress ?? "",
      port: socket.remotePort ?? 0,
    });
    const visitor = [PEER_HEADER, JSON.stringify({ clientIp }), SCHEME_HEADER, "https"];
    const upstream = request({
      agent: this.#agent,
      maxHeaderSize: MAX_HEADER_BYTES,
      method: incoming.method,
      path: incoming.url,
      headers: [...endToEnd(incoming), ...visitor, ...framing(incoming)],
    });

    upstream.on("response", (answer) => {
      outgoing.writeHead(
        answer.statusCode ?? 502,
        answer.statusMessage,
        endToEnd(answer, "transfer-encoding"),
      );
      // Either side that breaks off destroys the other, so a short body never looks whole.
      pipeline(answer, outgoing, () => {});
    });
    upstream.on("error", () => {
      if (!outgoing.headersSent) refuse(outgoing, 502, "The gateway did not answer.");
    });
    outgoing.on("close", () => {
      if (outgoing.writableFinished && incoming.readableEnded) return;
      upstream.destroy();
      // A visitor who is refused in the middle of an upload may read nothing until it has been sent.
      incoming.unpipe().resume();
    });
    incoming.pipe(upstream);
  }

  [Symbol.dispose](): void {
    this.#agent.destroy();
  }
}

/** Otherwise one account's certificate would front for the API, and for every other domain. */
function isForCertifiedName({ headers, url }: IncomingMessage, { servername }: TLSSocket): boolean {
  const host = toHostname(headers.host?.replace(/:\d*$/, "") ?? "");
  return host !== undefined && host === toHostname(servername || "") && url?.[0] === "/";
}

/** Names and values in turn, in their own spelling and order. */
function endToEnd({ rawHeaders }: IncomingMessage, alsoDropped?: string): string[] {
  return rawHeaders.filter((_, index) => {
    const name = rawHeaders[index - (index % 2)]?.toLowerCase() ?? "";
    return !NOT_PASSED.has(name) && name !== alsoDropped;
  });
}

/** Node would send a PUT that has no body as a chunked one. */
function framing({ headers, method }: IncomingMessage): string[] {
  const isFramed = "content-length" in headers || "transfer-encoding" in headers;
  return isFramed || method === "GET" || method === "HEAD" ? [] : ["Content-Length", "0"];
}

function refuse(outgoing: ServerResponse, status: number, message: string): void {
  outgoing.writeHead(status, { "Content-Type": "text/plain; charset=utf-8" }).end(`${message}\n`);
}
