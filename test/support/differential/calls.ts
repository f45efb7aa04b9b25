import * as fc from "fast-check";
import { encodePath } from "../http.ts";
import { AWKWARD_NAMES, md5 } from "../scene.ts";

/** An API call, in the containers `RUN-A` and `RUN-B`. */
export interface Call {
  readonly method: string;
  readonly path: string;
  readonly headers?: Record<string, string>;
  readonly body?: string;
}

const NAMES = [
  ...AWKWARD_NAMES,
  "a",
  "a/",
  "a/b",
  "a/../b",
  "<b>&'\"",
  "a\\b",
  "a;b=c",
  "😀",
  "\uFF5E",
];
const BODIES = ["", "x", "0123456789", "ünïcode ".repeat(3000)];
const PAST = "Mon, 01 Jan 2001 00:00:00 GMT";
const FUTURE = "Fri, 01 Jan 2100 00:00:00 GMT";

const escaped = (name: string): string => encodePath(name).replace("/../", "%2F..%2F");
const some = <Model extends Record<string, fc.Arbitrary<string>>>(model: Model) =>
  fc
    .subarray(Object.keys(model), { maxLength: 2 })
    .chain((keys) => fc.record(Object.fromEntries(keys.map((key) => [key, model[key]]))));
const queryOf = (values: Record<string, string>): string => `?${new URLSearchParams(values)}`;

const container = fc.constantFrom("RUN-A", "RUN-A", "RUN-B");
const body = fc.constantFrom(...BODIES);
const etag = body.map(md5);
const range = fc.constantFrom("0-0", "2-5", "3-", "-4", "99999-");
const description = {
  "X-Object-Meta-Colour": fc.constantFrom("red", "grün"),
  "X-Object-Meta-Size": fc.constantFrom("big", "x".repeat(257)),
  "Content-Disposition": fc.constant("attachment"),
  "Content-Language": fc.constant("ru"),
  "X-Delete-At": fc.constantFrom("4000000000", "4000000000", "1", "soon"),
};
const type = fc.constantFrom("text/x-one", "image/png");

function writes(place: fc.Arbitrary<string>): fc.Arbitrary<Call>[] {
  const object = place.map(escaped);
  const put = fc
    .tuple(
      object,
      body,
      type,
      some({ ...description, ETag: etag, "If-None-Match": fc.constant("*") }),
    )
    .map(([path, body, type, headers]) => ({
      method: "PUT",
      path,
      body,
      headers: { "Content-Type": type, ...headers },
    }));
  const copying = fc.tuple(
    object,
    object,
    fc.constantFrom("", "", "?multipart-manifest=get", "?symlink=get"),
    some({
      ...description,
      "Content-Type": type,
      Range: range.map((each) => `bytes=${each}`),
      "If-Match": etag,
    }),
  );
  const segment = fc.oneof(
    { weight: 4, arbitrary: fc.record({ path: place }) },
    { weight: 1, arbitrary: fc.record({ path: place, range }) },
    { weight: 1, arbitrary: fc.record({ path: place, etag }) },
  );
  return [
    put,
    put,
    put,
    fc
      .tuple(object, some({ ...description, "Content-Type": type }))
      .map(([path, headers]) => ({ method: "POST", path, headers })),
    object.map((path) => ({ method: "DELETE", path })),
    copying.map(([from, to, query, headers]) => ({
      method: "COPY",
      path: from + query,
      headers: { Destination: to, ...headers },
    })),
    fc.tuple(object, object, fc.boolean()).map(([from, path, fresh]) => ({
      method: "PUT",
      path,
      body: "",
      headers: { "X-Copy-From": `/${from}`, "X-Fresh-Metadata": String(fresh) },
    })),
    fc
      .tuple(object, object, some({ "X-Symlink-Target-Etag": etag, "Content-Type": type }))
      .map(([path, target, headers]) => ({
        method: "PUT",
        path,
        body: "",
        headers: { "X-Symlink-Target": target, ...headers },
      })),
    fc
      .tuple(object, type, fc.array(segment, { minLength: 1, maxLength: 2 }))
      .map(([path, type, segments]) => ({
        method: "PUT",
        path: `${path}?multipart-manifest=put`,
        headers: { "Content-Type": type },
        body: JSON.stringify(segments),
      })),
    fc.tuple(object, type).map(([path, type]) => ({
      method: "PUT",
      path,
      body: "",
      headers: { "Content-Type": type, "X-Object-Manifest": "RUN-B/parts/" },
    })),
    fc.array(object, { minLength: 1, maxLength: 2 }).map((lines) => ({
      method: "POST",
      path: "?bulk-delete",
      headers: { Accept: "application/json" },
      // Two deletes of one name would race.
      body: [...new Set(lines)].join("\n"),
    })),
    fc
      .tuple(
        container,
        some({
          "X-Container-Meta-Owner": fc.constantFrom("é", ""),
          "X-Remove-Container-Meta-Owner": fc.constant("x"),
          "X-Container-Write": fc.constantFrom("a, b", ".r:*", ""),
        }),
      )
      .map(([path, headers]) => ({ method: "POST", path, headers })),
  ];
}

function reads(place: fc.Arbitrary<string>, name: fc.Arbitrary<string>): fc.Arbitrary<Call>[] {
  const query = fc.constantFrom("", "", "", "?symlink=get", "?multipart-manifest=get&format=raw");
  const conditions = fc.oneof(
    fc.constant({}),
    fc.record({ Range: range.map((each) => `bytes=${each}`) }),
    fc.dictionary(fc.constantFrom("If-Match", "If-None-Match"), etag, { maxKeys: 1 }),
    fc.dictionary(
      fc.constantFrom("If-Modified-Since", "If-Unmodified-Since"),
      fc.constantFrom(PAST, FUTURE),
      { maxKeys: 1 },
    ),
  );
  const object = place.map(escaped);
  const get = fc
    .tuple(object, conditions)
    .map(([path, headers]) => ({ method: "GET", path, headers }));
  const listing = some({
    prefix: fc.constantFrom("a", "a/", "é"),
    delimiter: fc.constantFrom("/", "b"),
    marker: name,
    end_marker: name,
    limit: fc.constantFrom("0", "2", "10001"),
    reverse: fc.constant("true"),
    path: fc.constantFrom("a", "parts"),
  });
  return [
    get,
    get,
    fc.tuple(object, query).map(([path, query]) => ({ method: "GET", path: path + query })),
    object.map((path) => ({ method: "HEAD", path })),
    fc
      .tuple(container, listing, fc.constantFrom("plain", "json", "xml"))
      .map(([path, values, format]) => ({
        method: "GET",
        path: path + queryOf({ ...values, format }),
      })),
  ];
}

/** A run keeps to a few names, so that its calls meet one another's objects. */
export async function callsFor(seed: number, count: number): Promise<Call[]> {
  const [names = []] = await fc.sample(fc.shuffledSubarray(NAMES, { minLength: 3, maxLength: 3 }), {
    seed,
    numRuns: 1,
    unbiased: true,
  });
  const name = fc.constantFrom(...names);
  const place = fc.tuple(container, name).map((parts) => parts.join("/"));
  const calls = fc.oneof(...writes(place), ...reads(place, name), ...reads(place, name));
  const upload = (path: string, body: string): Call => ({
    method: "PUT",
    path,
    body,
    headers: { "Content-Type": "text/x-one" },
  });
  return [
    { method: "PUT", path: "RUN-A" },
    { method: "PUT", path: "RUN-B" },
    upload("RUN-B/parts/1", "first,"),
    upload("RUN-B/parts/2", "second"),
    ...names.map((each) => upload(`RUN-A/${escaped(each)}`, "0123456789")),
    ...(await fc.sample(calls, { seed, numRuns: count, unbiased: true })),
    { method: "GET", path: "RUN-A?format=json" },
    { method: "GET", path: "RUN-B?format=json" },
  ];
}
