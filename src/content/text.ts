import { badRequest, HttpError } from "../errors.ts";
import { readUpTo } from "./streams.ts";

/** Reads a request's body as text, however an editor or a shell saved it. `what` names it in errors. */
export async function readText(request: Request, limit: number, what: string): Promise<string> {
  const bytes =
    Number(request.headers.get("Content-Length")) > limit
      ? undefined
      : await readUpTo(request.body, limit).catch(() => {
          throw badRequest(`${what} was cut off.`);
        });
  if (bytes === undefined) throw new HttpError(413, `${what} is larger than ${limit} bytes.`);
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true, ignoreBOM: false }).decode(bytes);
  } catch {
    throw badRequest(`${what} is not UTF-8 text.`);
  }
}

/** Windows PowerShell writes UTF-16, and marks it. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return "utf-16le";
  return first === 0xfe && second === 0xff ? "utf-16be" : "utf-8";
}
