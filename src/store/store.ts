import { checkNameLengths } from "../address/path.ts";
import { ignore } from "../content/streams.ts";
import { HttpError, OriginError } from "../errors.ts";
import type { Origin, OriginCall } from "../origin/origin.ts";
import { answerAccount } from "./api/account.ts";
import { type StoreCall, textAnswer } from "./api/call.ts";
import { answerContainer } from "./api/container.ts";
import { answerObject } from "./api/object.ts";
import { refuseUnsupported } from "./api/unsupported.ts";
import type { StoreBindings } from "./bindings.ts";

export type { StoreBindings };

/** Swift's API on R2 and Durable Objects. It checks no credentials: that is the gateway's job. */
export class BuiltInStore implements Origin {
  readonly #bindings: StoreBindings;

  constructor(bindings: StoreBindings) {
    this.#bindings = bindings;
  }

  async send(call: OriginCall): Promise<Response> {
    const { method, path, query = new URLSearchParams(), headers = new Headers(), body } = call;
    try {
      return await answer({ bindings: this.#bindings, method, query, headers, body }, path);
    } catch (error) {
      if (error instanceof OriginError) throw error;
      if (error instanceof HttpError) {
        return textAnswer(method, error.status, error.message, error.headers);
      }
      console.error("The built-in store failed:", error);
      throw new OriginError("The built-in store could not reach its storage.");
    } finally {
      if (body instanceof ReadableStream) body.cancel().catch(ignore);
    }
  }
}

function answer(call: StoreCall, path: OriginCall["path"]): Promise<Response> {
  checkNameLengths(path);
  refuseUnsupported(call);
  switch (path.kind) {
    case "account":
      return answerAccount(call, path);
    case "container":
      return answerContainer(call, path);
    case "object":
      return answerObject(call, path);
  }
}
