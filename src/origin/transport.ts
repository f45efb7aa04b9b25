import { OriginError } from "../errors.ts";

/** `fetch`, as a proxy needs it: nothing cached, followed or decoded on the way. */
export async function reachOrigin(url: string, init: RequestInit): Promise<Response> {
  try {
    return await fetch(url, {
      ...init,
      cache: "no-store",
      redirect: "manual",
      encodeResponseBody: "manual",
    });
  } catch {
    throw new OriginError("The origin cannot be reached.");
  }
}
