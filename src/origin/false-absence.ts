import { accountPath, containerPath } from "../address/path.ts";
import { discard } from "../content/streams.ts";
import { OriginError } from "../errors.ts";
import type { OriginCall } from "./origin.ts";

type Send = (call: OriginCall) => Promise<Response>;

/**
 * Sends a call, and checks a 404 that may be false. While its account or container servers are down,
 * Swift says that containers do not exist, and clients would take that as final.
 */
export async function sendDoubtingAbsence(send: Send, call: OriginCall): Promise<Response> {
  const { method, path, token, headers } = call;
  const response = await send(call);
  if (response.status !== 404) return response;

  if (path.kind === "container" && (method === "GET" || method === "HEAD")) {
    discard(response);
    const account = await send({ method: "HEAD", path: accountPath(path.account), token });
    if (account.status >= 500) return account;
    discard(account);
    // The servers may have come back in between.
    return send(call);
  }

  // A copy's 404 may be about its source.
  if (path.kind === "object" && method === "PUT" && !headers?.has("X-Copy-From")) {
    const head = { method: "HEAD", path: containerPath(path), token };
    const container = await sendDoubtingAbsence(send, head);
    discard(container);
    if (container.ok || container.status >= 500) {
      discard(response);
      throw new OriginError("The origin could not look up the container. Try again.");
    }
  }
  return response;
}
