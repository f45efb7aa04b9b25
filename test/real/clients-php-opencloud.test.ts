// These send the requests that php-opencloud sends. The library itself is not run.
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { Session } from "../support/client.ts";
import { extractNow, tarOf } from "../support/extraction.ts";
import { sharedGateway } from "../support/gateway.ts";
import { filled, md5 } from "../support/scene.ts";

const gateway = sharedGateway();
const { user: username, key: password, account } = gateway.owner;
const login = await gateway.request("/v2.0/tokens", {
  method: "POST",
  headers: { "Content-Type": "application/json" },
  body: JSON.stringify({ auth: { passwordCredentials: { username, password } } }),
});
const { token, serviceCatalog } = login.json().access;
const { publicURL } = serviceCatalog[0].endpoints.find(({ region }) => region === undefined);
const service = new Session(gateway, account, token.id);

it("uploadObject, getPartialObject, saveMetadata, update, objectExists and deleteObject", async () => {
  const box = await service.container();
  const path = `${box.name}/example.txt`;
  const head = () => service.request(path, { method: "HEAD" });
  await box.put("example.txt", "text", {
    "X-Object-Meta-Author": "A",
    "X-Object-Meta-Origin": "B",
  });
  expect(Object.fromEntries((await head()).headers)).toMatchObject({
    "content-length": "4",
    "content-type": expect.stringContaining("text/plain"),
    etag: md5("text"),
    "x-object-meta-origin": "B",
  });

  await service.request(path, { method: "POST", headers: { "X-Object-Meta-Author": "C" } });
  const { headers } = await head();
  expect([headers.get("X-Object-Meta-Author"), headers.get("X-Object-Meta-Origin")]).toEqual([
    "C",
    null,
  ]);

  await box.put("example.txt", "new", {
    ETag: md5("new"),
    "Last-Modified": headers.get("Last-Modified"),
  });
  expect((await service.request(path)).text).toBe("new");
  expect((await service.request(path, { method: "DELETE" })).status).toBe(204);
  expect((await head()).status).toBe(404);
});

it.each([
  [{ "If-Modified-Since": "Tue, 15 Nov 1994 08:12:31 GMT" }, 200],
  [{ "If-Unmodified-Since": "Mon, 31 Dec 2001 23:00:00 GMT" }, 412],
  [{ "If-None-Match": md5("0123456789") }, 304],
  [{ "If-Match": "other" }, 412],
  [{ range: "bytes=-2" }, 206],
])("getObject with %j gives %i", async (headers, status) => {
  const box = await filled(service, {}, { log: "0123456789" });
  expect((await service.request(`${box.name}/log`, { headers })).status).toBe(status);
});

it("setupObjectTransfer joins its segments", async () => {
  const box = await filled(
    service,
    {},
    { "video.mov/segment/00001": "one,", "video.mov/segment/00002": "two" },
  );
  await box.put("video.mov", "", { "X-Object-Manifest": `${box.name}/video.mov/segment/` });
  expect((await service.request(`${box.name}/video.mov`)).text).toBe("one,two");
});

it("uploadObjects, and objectList a hundred at a time", async () => {
  const box = await service.container();
  const names = Array.from({ length: 105 }, (_, index) => `log ${1000 + index}`);
  for (let start = 0; start < names.length; start += 5) {
    await Promise.all(names.slice(start, start + 5).map((name) => box.put(name, "x")));
  }
  const page = async (marker: string) => {
    const query = `format=json&limit=100&prefix=log&marker=${encodeURIComponent(marker)}`;
    return (await service.request(`${box.name}?${query}`)).json().map(({ name }) => name);
  };
  expect(await page("")).toEqual(names.slice(0, 100));
  expect(await page(names[99])).toEqual(names.slice(100));
  expect(await page(names[104])).toEqual([]);
});

it("copy, with a destination that is not escaped", async () => {
  const [from, to] = [await filled(service, {}, { a: "text" }), await service.container()];
  const headers = { Destination: `/${to.name}/new név` };
  expect((await service.request(`${from.name}/a`, { method: "COPY", headers })).status).toBe(201);
  expect((await service.request(`${to.name}/new%20n%C3%A9v`)).text).toBe("text");
});

it("createSymlinkFrom, with a short body and a full URL", async () => {
  const [from, to] = [await filled(service, {}, { "a b": "text" }), await service.container()];
  await to.put("link", "data", { "X-Object-Manifest": `${publicURL}/${from.name}/a%20b` });
  expect((await service.request(`${to.name}/link`)).text).toBe("text");
});

it("bulkExtract into a container, and into the account", async () => {
  const { name } = await service.container();
  const body = gzipSync(await tarOf(["a", "one"]));
  await service.request(`${name}?extract-archive=tar.gz`, { method: "PUT", body });
  await extractNow(service, "", await tarOf([`${name}/b`, "two"]));
  expect((await service.request(name)).text).toBe("a\nb\n");
});

it("batchDelete, as a DELETE with a body", async () => {
  const { name } = await filled(service, {}, { a: "", "b c": "" });
  const answer = await service.request("?bulk-delete=1", {
    method: "DELETE",
    headers: { "Content-Type": "text/plain", Accept: "application/json" },
    body: `/${name}/a\n/${name}/b c`,
  });
  expect(answer.json()).toMatchObject({ "Number Deleted": 2, Errors: [] });
});
