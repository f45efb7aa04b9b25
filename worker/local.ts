import { createApp } from "../src/app.ts";

export * from "./index.ts";

/**
 * workerd reports the socket's peer as `203.0.113.7:51234` or `[2001:db8::7]:51234`. No header has
 * a say in it, as long as the socket is configured without a `cfBlobHeader`.
 */
function peerAddress(request: Request): string | undefined {
  const peer = request.cf?.clientIp;
  if (typeof peer !== "string") return undefined;
  const host = peer.slice(0, peer.lastIndexOf(":"));
  return host.startsWith("[") ? host.slice(1, -1) : host;
}

export default createApp({ clientAddress: peerAddress });
