import { createHmac } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, vi } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { inSeconds } from "../support/links.ts";
import { HOST_KINDS, viewOf } from "../support/scene.ts";
import { sha1, uploadLink } from "../support/sharing.ts";

const gateway = sharedGateway();
const owner = await gateway.login();

async function scene(suffix, settings, kind = "API host") {
  const box = await owner.container();
  await box.put("in/drop", "Send <b>scans</b> here", uploadLink(suffix, settings));
  const { request } = await viewOf(gateway, box, kind);
  return {
    box,
    request,
    send: (name, body = "bytes", headers = {}, query = "") =>
      request(`/in/drop${query}`, {
        method: "PUT",
        body,
        headers: { "X-Filename": name, ...headers },
      }),
    stored: (name) => owner.request(`${box.name}/${name}`),
    files: async () =>
      (await owner.request(box.name)).text.split("\n").filter((name) => name && name !== "in/drop"),
  };
}

async function encoded(fields) {
  const form = new FormData();
  for (const field of fields) form.append(...field);
  const response = new Response(form);
  return {
    method: "POST",
    headers: { "Content-Type": response.headers.get("Content-Type") },
    body: await response.bytes(),
  };
}
const file = (name, content) => ["file", new Blob([content]), name];

it.each(HOST_KINDS)("shows its page and takes a file on the %s", async (kind) => {
  const { request, send, stored } = await scene("", {}, kind);
  expect((await request("/in/drop")).text).toContain("Send &lt;b&gt;scans&lt;/b&gt; here");
  const { status, headers } = await send(encodeURIComponent("скан 1.png"));
  expect([status, decodeURIComponent(headers.get("X-Uploaded-As"))]).toEqual([
    201,
    "in/скан 1.png",
  ]);
  const object = await stored(headers.get("X-Uploaded-As"));
  expect([object.text, object.headers.get("Content-Type")]).toEqual(["bytes", "image/png"]);
  expect((await request(`/${headers.get("X-Uploaded-As")}`)).status).toBe(401);
});

it.each([
  ["+timepostfix", {}, /^in\/a_\d{4}-\d\d-\d\dT[\d-]+\.tar\.gz$/],
  ["+autopostfix", {}, /^in\/a_[\da-f]{16}\.tar\.gz$/],
  ["+folderday", {}, /^in\/\d{4}-\d\d-\d\d\/a\.tar\.gz$/],
  ["+folderhour", {}, /^in\/\d{4}-\d\d-\d\dT\d\d\/a\.tar\.gz$/],
  ["+folderuniq", {}, /^in\/[\da-f]{16}\/a\.tar\.gz$/],
  ["", { "Ignore-Filename": "yes" }, /^in\/[\da-f]{16}$/],
])("names a file for %j with %j", async (suffix, settings, pattern) => {
  const { send, files } = await scene(suffix, settings);
  await send("a.tar.gz");
  expect(await files()).toEqual([expect.stringMatching(pattern)]);
});

describe("of simultaneous uploads, exactly one wins", () => {
  async function* slowly(text) {
    yield Buffer.from(text);
    await sleep(300);
    yield Buffer.from("!");
  }

  it.each([
    ["+inplace", "in/drop"],
    ["", "in/same"],
  ])("with the type %j", async (suffix, name) => {
    const { send, stored } = await scene(suffix);
    const answers = await Promise.all(
      Array.from({ length: 12 }, (_, index) => send("same", slowly(`${index}`))),
    );
    const winners = answers.flatMap(({ status }, index) => (status === 201 ? [`${index}!`] : []));
    expect(winners).toEqual([(await stored(name)).text]);
    expect((await send("same")).status).toBe(suffix ? 401 : 409);
  });
});

it("overwrites only where allowed, and never a link", async () => {
  const { send, stored } = await scene("", { "Allow-Overwrite": "yes" });
  await send("a", "first");
  await send("a", "second");
  expect([(await stored("in/a")).text, (await send("drop")).status]).toEqual(["second", 409]);
});

describe("leaves nothing behind of an upload that is", () => {
  it("too large, with a length or without", async () => {
    const { send, files } = await scene("", { "Max-Size": "100000" });
    for (const body of [Buffer.alloc(100_001), [Buffer.alloc(90_000), Buffer.alloc(10_001)]]) {
      const { status, text } = await send("big", body);
      expect([status, text]).toEqual([413, expect.stringContaining("100000 bytes")]);
    }
    expect(await files()).toEqual([]);
    expect((await send("big", [Buffer.alloc(100_000)])).status).toBe(201);
  });

  it.each([{}, { "Content-Length": "900000" }])("cut off, given %j", async (headers) => {
    const { send, stored } = await scene("+inplace");
    async function* cut() {
      yield Buffer.alloc(200_000);
      await sleep(200);
      throw new Error("cut");
    }
    await expect(send("a", cut(), headers)).rejects.toThrow("cut");
    await vi.waitFor(async () => expect((await send("a", "whole")).status).toBe(201), 10_000);
    expect((await stored("in/drop")).text).toBe("whole");
  });

  it("badly named", async () => {
    const { send, files } = await scene();
    for (const name of [
      "",
      "..",
      "../up",
      "%2E%2E%2Fup",
      "/root",
      "a\\b",
      "a%0Ab",
      "x".repeat(1100),
    ]) {
      expect((await send(name)).status, name).toBe(400);
    }
    expect(await files()).toEqual([]);
  });
});

it("takes its password, or a signature made from it", async () => {
  const { send, request } = await scene("+autopostfix", { Secret: sha1("pw") });
  const agent = "x".repeat(400);
  const signed = (expires, by = agent) => ({
    "User-Agent": by,
    "X-Sendmefile-Secret-Sig": `${expires}.${createHmac("sha1", sha1("pw"))
      .update(`${agent.slice(0, 300)}\n${expires}`)
      .digest("hex")}`,
  });
  const status = async (headers, query) => (await send("a", "x", headers, query)).status;
  expect([await status({}, "?_ssuk=pw"), await status(signed(inSeconds(60)))]).toEqual([201, 201]);
  const refused = [
    [{}],
    [{}, "?_ssuk=wrong"],
    [{}, `?_ssuk=${sha1("pw")}`],
    [signed(inSeconds(-1))],
    [signed(inSeconds(60), "other")],
  ];
  for (const [headers, query] of refused) expect(await status(headers, query)).toBe(403);
  expect((await request("/in/drop")).text).not.toContain(sha1("pw"));
});

it("gives files the link's lifetime, or the sender's where that is only a default", async () => {
  const lifetimeOf = async (settings, headers) => {
    const { send, stored } = await scene("", settings);
    await send("a", "x", headers);
    return Math.round(((await stored("in/a")).headers.get("X-Delete-At") - inSeconds(0)) / 3600);
  };
  const own = { "X-Delete-After": "36000" };
  expect(await lifetimeOf({ Expire: "7200" }, own)).toBe(2);
  expect(await lifetimeOf({ "Default-Expire": "7200" })).toBe(2);
  expect(await lifetimeOf({ "Default-Expire": "7200" }, own)).toBe(10);
  expect(await lifetimeOf({ "Delete-At": String(inSeconds(3600)) }, own)).toBe(1);
  await expect(scene("", { Expire: "60" })).rejects.toThrow("3600 or more");
});

it("lets only the sender take an upload back", async () => {
  const { send, request, files, box } = await scene();
  const session = { "X-Sendmefile-Session-Id": "mine" };
  for (const name of ["a", "b", "replaced"]) await send(name, "x", session);
  await box.put("in/replaced", "the owner's");
  const remove = async (path, options) =>
    (await request(path, { method: "DELETE", headers: session, ...options })).status;
  expect(await remove("/in/a", { headers: { "X-Sendmefile-Session-Id": "other" } })).toBe(401);
  expect([
    await remove("/in/a", { from: "127.0.0.2" }),
    await remove("/in/replaced"),
    await remove("/in/drop"),
  ]).toEqual([401, 401, 401]);
  expect([
    await remove("/in/a"),
    await remove("/in/drop", { headers: { ...session, "X-Filename": "b" } }),
  ]).toEqual([204, 204]);
  expect(await files()).toEqual(["in/replaced"]);
});

it("does not tell by a malformed retraction whether a container exists", async () => {
  const { path } = await owner.container();
  const headers = { "X-Sendmefile-Session-Id": "a", "X-Filename": "%ff" };
  for (const container of [path, `${path}-missing`]) {
    expect((await gateway.request(`${container}/x`, { method: "DELETE", headers })).status).toBe(
      401,
    );
  }
});

it("has no page or form when the web is disabled", async () => {
  const { send, request } = await scene("", { "Disable-Web": "yes" });
  const form = await encoded([file("a", "x")]);
  expect([
    (await request("/in/drop")).status,
    (await request("/in/drop", form)).status,
    (await send("a")).status,
  ]).toEqual([401, 401, 201]);
});

describe("the plain form", () => {
  it("stores the good files, and says why not the others", async () => {
    const { request, files, stored } = await scene("", {
      "Max-Size": "500000",
      Secret: sha1("pw"),
    });
    const sent = [
      file("первый.txt", "1"),
      file("big", "x".repeat(900_000)),
      file("../up", "x"),
      file("last", "y".repeat(400_000)),
    ];
    expect(
      (await request("/in/drop", await encoded([["password", "wrong"], ...sent.slice(0, 1)])))
        .status,
    ).toBe(403);
    const { text } = await request("/in/drop", await encoded([["password", "pw"], ...sent]));
    expect(text).toMatch(/первый.txt.*Uploaded.*big.*larger than.*up.*cannot be.*last.*Uploaded/);
    expect(await files()).toEqual(["in/last", "in/первый.txt"]);
    expect((await stored("in/last")).text).toHaveLength(400_000);
  });

  it("refuses a file name that is not UTF-8", async () => {
    const { request } = await scene();
    const body = `--b\r\nContent-Disposition: form-data; name="f"; filename*=UTF-8''%ff\r\n\r\nx\r\n--b--`;
    const headers = { "Content-Type": "multipart/form-data; boundary=b" };
    expect((await request("/in/drop", { method: "POST", headers, body })).status).toBe(400);
  });

  it("stores nothing of a file whose form ends early", async () => {
    const { request, files } = await scene();
    const form = await encoded([file("a", "x".repeat(300_000))]);
    expect(
      (await request("/in/drop", { ...form, body: form.body.subarray(0, 200_000) })).status,
    ).toBe(400);
    expect((await request("/in/drop", { method: "POST", body: "a=b" })).status).toBe(400);
    expect(await files()).toEqual([]);
  });
});
