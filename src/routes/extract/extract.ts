import type { TokenGrant } from "../../access/grant.ts";
import { HttpError } from "../../errors.ts";
import type { Visit } from "../../visit.ts";
import type { AppContext } from "../arrival.ts";

export function asksForExtraction({ request, address }: Visit): boolean {
  return (
    request.method === "PUT" &&
    ["extract-archive", "extract-archive-v2"].some((name) => address.query.has(name))
  );
}

export function extract(_visit: Visit<TokenGrant>): Promise<Response> {
  throw new HttpError(501, "Extraction is not supported.");
}

export function extractionStatus(_c: AppContext): Promise<Response> {
  throw new HttpError(501, "Extraction is not supported.");
}
