import { OriginError } from "../errors.ts";

/** `fetch`, as a proxy needs it: nothing cached, followed or decoded on the way. */
export async function reachOrigin(url: string, init: RequestInit): Promise<Response> {
  const reads = init.method === "GET" || init.method === "HEAD";
  try {
    return await fetch(url, {
      ...init,
      // This also adds a Cache-Control header, which Swift would store with an upload.
      cache: reads ? "no-store" : undefined,
      redirect: "manual",
      encodeResponseBody: "manual",
    });
  } catch {
    throw new OriginError("The origin cannot be reached.");
  }
}
