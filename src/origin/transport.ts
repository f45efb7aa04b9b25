import { discard, ignore } from "../content/streams.ts";
import { OriginError } from "../errors.ts";

export interface OriginRequest {
  readonly method: string;
  readonly headers: Headers;
  readonly body?: ReadableStream<Uint8Array> | Uint8Array | string | null;
  /** How long the origin may take to answer, once it has been sent everything. */
  readonly timeout: number;
  readonly signal?: AbortSignal;
}

/** The pauses before a read's second and third try, in milliseconds. */
const BACKOFF = [50, 200];

/**
 * Sends a request to the origin. A read that fails quickly is tried again; one that times out is
 * not, since that would only add to the load of an origin that is already behind.
 */
export async function reachOrigin(url: string, request: OriginRequest): Promise<Response> {
  for (const pause of isRead(request) ? BACKOFF : []) {
    try {
      const response = await attempt(url, request);
      if (response.status < 500) return response;
      discard(response);
    } catch (error) {
      if (!(error instanceof OriginError) || error.status === 504) throw error;
    }
    await scheduler.wait(pause);
  }
  return attempt(url, request);
}

/** `fetch`, as a proxy needs it: nothing cached, followed or decoded on the way. */
async function attempt(url: string, request: OriginRequest): Promise<Response> {
  const { method, headers, timeout } = request;
  const controller = new AbortController();
  const signal = request.signal
    ? AbortSignal.any([controller.signal, request.signal])
    : controller.signal;
  let answered = false;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const body = onceSent(request, () => {
    if (!answered) timer = setTimeout(() => controller.abort(), timeout);
  });
  try {
    return await fetch(url, {
      method,
      headers,
      body,
      signal,
      // This also adds a Cache-Control header, which Swift would store with an upload.
      cache: isRead(request) ? "no-store" : undefined,
      redirect: "manual",
      encodeResponseBody: "manual",
    });
  } catch {
    throw signal.aborted
      ? new OriginError("The origin took too long to answer.", 504)
      : new OriginError("The origin cannot be reached.");
  } finally {
    answered = true;
    clearTimeout(timer);
  }
}

/** Gives the body to send. An upload takes as long as its sender likes, so it is timed from its end. */
function onceSent({ body, headers }: OriginRequest, then: () => void): OriginRequest["body"] {
  if (!(body instanceof ReadableStream)) {
    then();
    return body;
  }
  const length = headers.get("Content-Length");
  const pipe =
    length === null ? new IdentityTransformStream() : new FixedLengthStream(Number(length));
  body.pipeTo(pipe.writable).then(then, ignore);
  return pipe.readable;
}

function isRead({ method }: OriginRequest): boolean {
  return method === "GET" || method === "HEAD";
}
