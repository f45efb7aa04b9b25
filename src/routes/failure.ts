import { HttpError, SettingsError } from "../errors.ts";
import { errorPage } from "../pages/error.tsx";
import { type AppContext, newRequestId } from "./arrival.ts";

export function answerFailure(error: unknown, c: AppContext): Response {
  return failure(error, c.req.raw);
}

/** The one shape of error: a status, a sentence and a request id; for browsers, on a page. */
export function failure(error: unknown, request: Request): Response {
  const id = newRequestId();
  const { status, message, headers } = explain(error, id);
  const text = Buffer.from(`${message}\nRequest id: ${id}\n`);
  const response = wantsPage(request)
    ? errorPage({ status, message, id })
    : new Response(text, {
        status,
        headers: {
          "Content-Type": "text/plain; charset=utf-8",
          "Content-Length": String(text.length),
        },
      });
  for (const [name, value] of Object.entries(headers)) response.headers.set(name, value);
  response.headers.set("Cache-Control", "no-store");
  response.headers.set("X-Content-Type-Options", "nosniff");
  response.headers.set("X-Trans-Id", id);
  return response;
}

export function wantsPage({ headers }: Request): boolean {
  return headers.get("Accept")?.includes("text/html") ?? false;
}

function explain(error: unknown, id: string): HttpError {
  if (error instanceof HttpError) return error;
  if (error instanceof SettingsError) {
    return new HttpError(503, `The gateway is not set up. ${error.message}`);
  }
  console.error(`Request ${id} failed.`, error);
  return new HttpError(500, "The gateway failed. Its log has the cause, under the request id.");
}
