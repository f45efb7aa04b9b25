import type { Answer, Session } from "../gateway.ts";
import { md5 } from "../scene.ts";
import type { Call } from "./calls.ts";

const MEANINGFUL =
  /^(?:etag|content-(?:type|length|range|disposition|language|location)|x-(?:object|container)-meta-.+|x-container-(?:write|object-count)|x-(?:delete-at|object-manifest|static-large-object|copied-from|symlink-target(?:-etag|-bytes)?))$/;

/** There is more than one way to escape a name. */
const ESCAPED = ["content-location", "x-copied-from"];

/** What every implementation must agree on. */
export interface Outcome {
  readonly status: number;
  readonly headers?: Record<string, string>;
  readonly body?: unknown;
}

/** Makes a call with `run` in place of `RUN` in its containers' names. */
export async function outcomeOf(session: Session, run: string, call: Call): Promise<Outcome> {
  const { path, ...options }: Call = JSON.parse(JSON.stringify(call).replaceAll("RUN", run));
  const answer = await session.request(path, options).catch(() => undefined);
  // A large object with a broken segment fails in whichever way is still open by then.
  if (answer === undefined || answer.status >= 499) return { status: 500 };
  // Errors are worded differently, and a 304 or a redirect has nothing more to say.
  if (answer.status >= 300) return { status: answer.status };
  const outcome = {
    status: answer.status,
    headers: headersOf(call, answer),
    body: bodyOf(call, answer),
  };
  return JSON.parse(JSON.stringify(outcome).replaceAll(session.account, "ACCOUNT"));
}

/** A call with two faults may be refused for either: docs/compatibility.md has both cases. */
export function isKnownDifference(swift: Outcome, store: Outcome): boolean {
  return ["409 416", "412 422"].includes(`${swift.status} ${store.status}`);
}

function headersOf({ method, path }: Call, { headers }: Answer): Record<string, string> {
  const readsObject = (method === "GET" || method === "HEAD") && /^RUN-.\//.test(path);
  const kept = [...headers].filter(
    ([name]) => MEANINGFUL.test(name) && (readsObject || !name.startsWith("content-")),
  );
  return Object.fromEntries(
    kept.map(([name, value]) => [name, ESCAPED.includes(name) ? decodeURIComponent(value) : value]),
  );
}

function bodyOf({ method, path }: Call, answer: Answer): unknown {
  if (path === "?bulk-delete") return answer.json();
  if (method !== "GET") return undefined;
  if (path.includes("format=json")) return (answer.json() as object[]).map(withoutTimes);
  if (path.includes("format=xml")) {
    return answer.text.replace(/<(last_modified|hash)>.*?<\/\1>/g, "").replaceAll("&quot;", '"');
  }
  return answer.body.length > 1000 ? md5(answer.body) : answer.text;
}

/** A manifest holds its segments' times, so its own hash differs from one run to another. */
function withoutTimes(entry: object): object {
  return { ...entry, last_modified: undefined, ...("slo_etag" in entry && { hash: undefined }) };
}
