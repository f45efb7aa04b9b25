import ipaddr from "ipaddr.js";

/** `range` is an address or a CIDR block. */
export function inRange(address: string | undefined, range: string): boolean {
  try {
    const client = ipaddr.process(address ?? "");
    const bits = client.kind() === "ipv4" ? 32 : 128;
    return client.match(ipaddr.parseCIDR(range.includes("/") ? range : `${range}/${bits}`));
  } catch {
    // Malformed, or of the other family.
    return false;
  }
}
