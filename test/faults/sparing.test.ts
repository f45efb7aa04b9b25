import { randomBytes } from "node:crypto";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, afterEach, expect, it } from "vitest";
import { inSeconds, signedQuery } from "../support/links.ts";
import { startRelayed } from "../support/relay.ts";
import { filled, KEY, md5, PUBLIC, SIGNED } from "../support/scene.ts";

const relayed = await startRelayed();
const { gateway, relay } = relayed;
const owner = await gateway.login();
const direct = await gateway.swift.login();
afterEach(() => {
  relay.fault = undefined;
});
afterAll(() => relayed[Symbol.asyncDispose]());

const MiB = 1024 ** 2;

it("reads an object once for 1,000 different links", async () => {
  const path = `${(await filled(owner, SIGNED, { file: "x" })).path}/file`;
  const first = inSeconds(600);
  for (let index = 0; index < 1000; index++) {
    expect(
      (await gateway.request(path + signedQuery(KEY, path, { expires: first + index }))).text,
    ).toBe("x");
  }
  expect(relay.bodyReads(path)).toHaveLength(1);
});

it.each([4096, MiB])("reads %i bytes once for 100 simultaneous first requests", async (size) => {
  const bytes = randomBytes(size);
  const path = `${(await filled(owner, PUBLIC, { file: bytes })).path}/file`;
  const answers = await Promise.all(Array.from({ length: 100 }, () => gateway.request(path)));
  expect(new Set(answers.map(({ body }) => md5(body)))).toEqual(new Set([md5(bytes)]));
  expect(relay.bodyReads(path)).toHaveLength(1);
});

it.each([4096, MiB])(
  "keeps a body of %i bytes when something else in its container changes",
  async (size) => {
    const box = await filled(owner, PUBLIC, { file: randomBytes(size) });
    await gateway.request(`${box.path}/file`);
    await box.put("other", "x");
    expect((await gateway.request(`${box.path}/file`)).body).toHaveLength(size);
    expect(relay.bodyReads(`${box.path}/file`)).toHaveLength(1);
  },
);

it("strands nobody when the visitor who started a read hangs up", async () => {
  const path = `${(await filled(owner, PUBLIC, { file: "x" })).path}/file`;
  const [asked, released] = [Promise.withResolvers(), Promise.withResolvers()];
  relay.fault = ({ url }) => {
    if (!url.startsWith(path)) return false;
    asked.resolve();
    return released.promise;
  };
  const first = connect(gateway.port, "127.0.0.1");
  first.write(`GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
  await asked.promise;
  const others = Array.from({ length: 5 }, () => gateway.request(path));
  await sleep(200);
  first.resetAndDestroy();
  await sleep(200);
  released.resolve();
  expect((await Promise.all(others)).map((answer) => answer.text).join("")).toBe("xxxxx");
  expect(relay.bodyReads(path)).toHaveLength(1);
});

it("fetches little of a large video for a seek, and only once", async () => {
  const bytes = randomBytes(60 * MiB);
  const path = `${(await filled(owner, PUBLIC, { "film.mp4": bytes })).path}/film.mp4`;
  for (const start of [40 * MiB + 5, 40 * MiB + 5000]) {
    const { body } = await gateway.request(path, {
      headers: { Range: `bytes=${start}-${start + 99}` },
    });
    expect(body).toEqual(bytes.subarray(start, start + 100));
  }
  expect(relay.bodyReads(path).map(({ sent }) => sent)).toEqual([4 * MiB]);
});

it("starts over when an object changes at the origin between its HEAD and its GET", async () => {
  const box = await filled(owner, PUBLIC, { file: "old" });
  await gateway.request(`${box.path}/file`, { method: "HEAD" });
  await direct.request(`${box.name}/file`, { method: "PUT", body: "longer" });
  const { text, headers } = await gateway.request(`${box.path}/file`);
  expect([text, headers.get("ETag")]).toEqual(["longer", `"${md5("longer")}"`]);
});

it("recovers when a large object is overwritten at the origin with some of its blocks cached", async () => {
  const box = await filled(owner, PUBLIC, { file: randomBytes(6 * MiB) });
  await gateway.request(`${box.path}/file`, { headers: { Range: "bytes=0-1" } });
  const body = randomBytes(6 * MiB);
  await direct.request(`${box.name}/file`, { method: "PUT", body });
  await expect(gateway.request(`${box.path}/file`)).rejects.toThrow("aborted");
  expect(md5((await gateway.request(`${box.path}/file`)).body)).toBe(md5(body));
});

it("purges what a symlink leads to along with the link", async () => {
  const [links, targets] = [
    await owner.container(PUBLIC),
    await filled(owner, PUBLIC, { file: "old" }),
  ];
  await links.put("link", "", { "X-Symlink-Target": `${targets.name}/file` });
  await gateway.request(`${links.path}/link`);
  await direct.request(`${targets.name}/file`, { method: "PUT", body: "new" });
  await owner.request(`${links.name}/link`, { method: "PURGE" });
  expect((await gateway.request(`${links.path}/link`)).text).toBe("new");
});

it("stops serving an object from the cache at its X-Delete-At", async () => {
  const box = await owner.container(PUBLIC);
  const ends = inSeconds(3);
  await box.put("brief", "x", { "X-Delete-At": String(ends) });
  expect((await gateway.request(`${box.path}/brief`)).status).toBe(200);
  await sleep(ends * 1000 - Date.now() + 50);
  expect((await gateway.request(`${box.path}/brief`)).status).toBe(404);
});

it("forwards a purge in the origin's own URLs, and tells its answer", async () => {
  const box = await owner.container();
  const domain = await box.attachDomain();
  let forwarded = "";
  relay.fault = (request, response) => {
    if (request.method !== "PURGE") return false;
    text(request).then((body) => {
      forwarded = `${request.url}\n${body.replace(/http:\/\/127.0.0.1:\d+/g, "")}`;
      response.writeHead(201).end("cleared");
    });
    return true;
  };
  const headers = { "X-Auth-Token": owner.token };
  const body = `https://${domain}/a b\nhttps://${domain}/a?b\nhttps://${domain}/*`;
  const { purgeId } = (await gateway.request("/v1/cdn", { method: "PURGE", headers, body })).json();
  expect(forwarded).toBe(`/v1/cdn\n${box.path}/a%20b\n${box.path}/a%3Fb\n${box.path}/*\n`);
  const { origin } = (await gateway.request(`/v1/cdn/${purgeId}`, { headers })).json();
  expect(origin).toEqual({ state: "accepted", status: 201, detail: "cleared" });
});
