import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, vi } from "vitest";
import { inSeconds, signedQuery } from "../support/links.ts";
import { startRelayed } from "../support/relay.ts";
import { filled, KEY, md5, PUBLIC, SIGNED } from "../support/scene.ts";

const SETTINGS = { ORIGIN_TIMEOUT_SECONDS: "2", CACHE_SECONDS: "1" };

const hangs = () => true;
const answers503 = (_, response) => Boolean(response.writeHead(503).end());
const resets = ({ socket }) => Boolean(socket.resetAndDestroy());

async function scene(settings = {}) {
  const relayed = await startRelayed({ ...SETTINGS, ...settings });
  const owner = await relayed.gateway.login();
  const box = await filled(owner, { ...PUBLIC, ...SIGNED }, { warm: "warm", cold: "cold" });
  const get = (name, options) => relayed.gateway.request(`${box.path}/${name}`, options);
  await get("warm");
  return { ...relayed, owner, box, get };
}

describe.concurrent("an origin that", () => {
  it.for([
    ["hangs", hangs, 504],
    ["answers 503", answers503, 502],
    ["resets", resets, 502],
  ])(
    "%s leaves public content stale, and the rest failing until it is back",
    async ([, fault, status]) => {
      await using s = await scene();
      await s.box.put("strict", "x", { "Cache-Control": "max-age=1, must-revalidate" });
      await Promise.all([s.get("strict"), s.get("warm"), s.get("missing")]);
      s.relay.fault = fault;
      await sleep(5000);

      const stale = await s.get("warm");
      expect([stale.text, stale.headers.get("Cache-Status")]).toEqual([
        "warm",
        expect.stringMatching(/hit; ttl=-\d+/),
      ]);
      const failing = await Promise.all([
        s.get("cold"),
        s.get("strict"),
        s.get("missing").then((answer) => (answer.status === 502 ? { status } : answer)),
        s.get(`warm${signedQuery(KEY, `${s.box.path}/warm`)}`),
        s.owner.request(`${s.box.name}/warm`),
      ]);
      expect(failing.map((answer) => answer.status)).toEqual(Array(5).fill(status));
      expect(
        (await s.get(`warm${signedQuery(KEY, `${s.box.path}/warm`, { expires: inSeconds(-1) })}`))
          .status,
      ).toBe(401);

      s.relay.fault = undefined;
      await vi.waitFor(async () => expect((await s.get("cold")).text).toBe("cold"), 20_000);
    },
  );

  it("stays down ends stale content at CACHE_STALE_SECONDS", async () => {
    await using s = await scene({ CACHE_STALE_SECONDS: "2" });
    s.relay.fault = answers503;
    await sleep(3100);
    expect((await s.get("warm")).status).toBe(502);
  });

  it("goes down after a write leaves nothing stale of that container", async () => {
    await using s = await scene();
    await s.owner.request(`${s.box.name}/warm`, { method: "DELETE" });
    s.relay.fault = answers503;
    expect((await s.get("warm")).status).toBe(502);
  });

  it("fails a read twice is asked a third time, and no more", async () => {
    await using s = await scene();
    let failures = 2;
    s.relay.fault = (request, response) =>
      request.url.includes("/cold") && failures-- > 0 && answers503(request, response);
    expect((await s.get("cold")).text).toBe("cold");
    failures = 100;
    expect((await s.get("cold2")).status).toBe(502);
    expect(failures).toBe(97);
  });

  it("takes an upload and never answers gives 504", async () => {
    await using s = await scene({ ORIGIN_TIMEOUT_SECONDS: "1" });
    s.relay.fault = (request) => Boolean(request.resume());
    expect((await s.owner.request(`${s.box.name}/new`, { method: "PUT", body: "x" })).status).toBe(
      504,
    );
  });

  it.for([4096, 1_000_000, 34_000_000])(
    "breaks off in the middle of %i bytes gets no part cached or passed as whole",
    async (size) => {
      await using s = await scene({ ORIGIN_TIMEOUT_SECONDS: "10" });
      const bytes = randomBytes(size);
      await s.box.put("file", bytes);
      for (const ending of ["resetAndDestroy", "end"]) {
        s.relay.fault = ({ method, url, headers, socket }, response) => {
          if (method !== "GET" || !url.includes("/file")) return false;
          const [start, end] = headers.range?.match(/\d+/g).map(Number) ?? [0, size - 1];
          const range = headers.range && { "Content-Range": `bytes ${start}-${end}/${size}` };
          response.writeHead(range ? 206 : 200, {
            ETag: md5(bytes),
            "Content-Length": end - start + 1,
            ...range,
          });
          response.write(bytes.subarray(start, start + 2000), () =>
            setTimeout(() => socket[ending](), 50),
          );
          return true;
        };
        expect([502, "aborted"]).toContain(
          await s.get("file").then(
            ({ status }) => status,
            () => "aborted",
          ),
        );
      }
      s.relay.fault = undefined;
      expect(md5((await s.get("file")).body)).toBe(md5(bytes));
    },
  );
});
