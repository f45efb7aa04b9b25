import { expect, it, vi } from "vitest";
import { startRelayed } from "../support/relay.ts";
import { md5 } from "../support/scene.ts";
import { linkTo } from "../support/sharing.ts";

it("does not spend a one-time link when the origin fails, before or during the file", async () => {
  await using relayed = await startRelayed();
  const { gateway, relay } = relayed;
  const box = await (await gateway.login()).container();
  const bytes = Buffer.alloc(2_000_000, 7);
  const stored = { ETag: md5(bytes), "Cache-Control": "no-store" };
  await box.put("file", bytes, stored);
  await box.put("link", "", linkTo(box, "file", { type: "onetime-symlink" }));
  const get = () => gateway.request(`${box.path}/link`);

  relay.fault = ({ url }, response) => url.includes("/file") && response.writeHead(503).end();
  expect((await get()).status).toBe(502);
  relay.fault = ({ url, socket }, response) => {
    if (!url.includes("/file")) return false;
    response.writeHead(200, { ...stored, "Content-Length": bytes.length });
    response.write(bytes.subarray(0, 900_000), () => setTimeout(() => socket.destroy(), 100));
    return true;
  };
  await expect(get()).rejects.toThrow("aborted");

  relay.fault = undefined;
  await vi.waitFor(async () => expect(md5((await get()).body)).toBe(md5(bytes)), 10_000);
  expect((await get()).status).toBe(401);
});
