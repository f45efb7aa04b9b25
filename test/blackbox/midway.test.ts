import { once } from "node:events";
import { describe, expect, it, vi } from "vitest";
import { extractNow, tarOf } from "../support/extraction.ts";
import { sharedGateway } from "../support/gateway.ts";
import { open } from "../support/http.ts";
import { filled } from "../support/scene.ts";
import { linkTo, uploadLink } from "../support/sharing.ts";
import { newUser } from "../support/users.ts";

const gateway = sharedGateway();
const owner = await gateway.login();

/** More than any buffer on the way, so that the gateway has begun on a body that has sent this. */
const PLENTY = Buffer.alloc(32 * 1024 ** 2);

const statusOf = async (box, name) =>
  (await owner.request(`${box.name}/${name}`, { method: "HEAD" })).status;
const arrivalOf = (box, name) =>
  vi.waitFor(async () => expect(await statusOf(box, name)).toBe(200), { timeout: 20_000 });

describe("while a request is under way", () => {
  it("an extraction stops when its user is deactivated", async () => {
    const box = await owner.container();
    const { session, change } = await newUser(gateway, owner, { W: box.name });
    const tar = await tarOf(["early", "a"], ["middle", Buffer.alloc(500_000)], ["late", "b"]);
    async function* body() {
      yield tar.subarray(0, 400_000);
      await arrivalOf(box, "early");
      await change({ "X-User-Active": "off" });
      yield tar.subarray(400_000);
    }

    expect((await extractNow(session, box.name, body()))["Response Status"]).toMatch(/^401/);
    expect(await statusOf(box, "late")).toBe(404);
  });

  it("a form takes no more files once its link is deleted", async () => {
    const box = await owner.container();
    await box.put("drop", "", uploadLink());
    const part = (name) =>
      `--b\r\nContent-Disposition: form-data; name="f"; filename="${name}"\r\n\r\n`;
    async function* body() {
      yield Buffer.from(`${part("early")}a\r\n${part("middle")}${"x".repeat(300_000)}`);
      await arrivalOf(box, "early");
      await owner.request(`${box.name}/drop`, { method: "DELETE" });
      yield Buffer.from(`\r\n${part("late")}b\r\n--b--\r\n`);
    }
    const headers = { "Content-Type": "multipart/form-data; boundary=b" };
    const { text } = await gateway.request(`${box.path}/drop`, {
      method: "POST",
      headers,
      body: body(),
    });

    expect(text).toContain("used, changed or ended");
    expect(await statusOf(box, "late")).toBe(404);
  });

  it.for([{}, { "Content-Length": String(PLENTY.length + 1) }])(
    "an +inplace upload spares what the owner puts in the link's place: %j",
    async (headers) => {
      const box = await owner.container();
      await box.put("drop", "", uploadLink("+inplace"));
      async function* body() {
        for (let at = 0; at < PLENTY.length; at += 2 ** 16) yield PLENTY.subarray(at, at + 2 ** 16);
        await box.put("drop", "the owner's");
        yield Buffer.from("!");
      }
      const { status } = await gateway.request(`${box.path}/drop`, {
        method: "PUT",
        headers,
        body: body(),
      });

      expect(status).toBe(409);
      expect((await owner.request(`${box.name}/drop`)).text).toBe("the owner's");
    },
  );

  it("a POST does not give a one-time link a second use", async () => {
    const box = await filled(owner, {}, { file: PLENTY });
    await box.put("link", "", linkTo(box, "file", { type: "onetime-symlink" }));
    const download = await open(gateway.port, `${box.path}/link`);
    await once(download, "readable");
    const headers = { "X-Object-Meta-Note": "x" };

    expect((await owner.request(`${box.name}/link`, { method: "POST", headers })).status).toBe(404);
    expect((await gateway.request(`${box.path}/link`)).status).toBe(401);
    download.destroy();
  });
});
