import { describe, expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { filled, HOST_KINDS, PUBLIC, viewOf } from "../support/scene.ts";
import { unzipTexts } from "../support/zip.ts";

const gateway = sharedGateway();
const owner = await gateway.login();
const pages = {
  "index.html": "root",
  "docs/index.html": "docs",
  "docs/404.html": "lost in docs",
  "bare/file.txt": "file",
  "404.html": "lost",
  "404error.html": "Swift's lost",
  "401error.html": "Swift's refusal",
};

describe.each(HOST_KINDS)("a site on the %s", (kind) => {
  async function site(settings) {
    const meta = Object.entries(settings).map(([name, value]) => [
      `X-Container-Meta-${name}`,
      value,
    ]);
    const box = await filled(owner, { ...PUBLIC, ...Object.fromEntries(meta) }, pages);
    const view = await viewOf(gateway, box, kind);
    const see = async (path, options) => {
      const { status, text, headers } = await view.request(path, options);
      return `${status} ${headers.get("Location")?.replace(view.url, "~") ?? text.split("\n")[0]}`;
    };
    return { ...view, box, see };
  }
  const PLAIN_404 = "404 There is nothing at this address.";

  it("serves a folder's own index, else the root's, and none for a missing folder", async () => {
    const { see, box } = await site({ "Web-Index": "index.html" });
    await box.put("marked", "", { "Content-Type": "application/directory" });
    await box.put("slashed/", "");
    expect(await see("/")).toBe("200 root");
    expect(await see("/docs/")).toBe("200 docs");
    for (const folder of ["/bare/", "/marked/", "/slashed/"])
      expect(await see(folder)).toBe("200 root");
    expect(await see("/nowhere/")).toBe(PLAIN_404);
    expect(await see("/bare/file.txt/")).toBe(PLAIN_404);
  });

  it("serves one index everywhere when it begins with a slash", async () => {
    const { see } = await site({ "Web-Index": "/index.html" });
    expect(await see("/docs/")).toBe("200 root");
  });

  it("adds a folder's final slash, staying on the site and keeping the query", async () => {
    const { see, box, root } = await site({ "Web-Index": "index.html" });
    await box.put("marked", "", { "Content-Type": "application/directory" });
    await box.put("/evil.test/index.html", "");
    expect(await see("/docs?a=1&b=%20")).toBe("301 ~/docs/?a=1&b=%20");
    expect(await see("/marked")).toBe("301 ~/marked/");
    expect(await see("//evil.test")).toMatch(/^301 ~\/(%2F|\/)evil.test\/$/);
    if (root !== "") expect(await see("")).toBe("301 ~/");
  });

  it("redirects to the 404 page, with its placeholders escaped", async () => {
    const { see, box } = await site({ "Web-404-Page": "/404.html?file={path}" });
    expect(await see("/missing")).toBe("307 ~/404.html?file=missing");
    await box.post({
      "X-Container-Meta-Web-404-Page": "/404.html?c={container}&p={path}&q={qs}?307",
    });
    expect(await see("/a%26b/%0D%0A?x=1&y")).toBe(
      `307 ~/404.html?c=${box.name}&p=a%26b/%0D%0A&q=x%3D1%26y`,
    );
    await box.post({ "X-Container-Meta-Web-404-Page": "https://old.example/{path}?404" });
    expect(await see("/a%20b")).toBe("307 https://old.example/a%20b");
  });

  it("seeks a relative 404 page in the folder, then in each parent", async () => {
    const { see } = await site({ "Web-404-Page": "404.html?404" });
    expect(await see("/docs/deep/er/x")).toBe("404 lost in docs");
    expect(await see("/bare/x", { headers: { Range: "bytes=0-1" } })).toBe("404 lost");
  });

  it("gives a plain 404, not a loop, when the 404 page is missing", async () => {
    const { see, box, url } = await site({ "Web-404-Page": "/gone.html" });
    expect([await see("/x"), await see("/gone.html")]).toEqual([PLAIN_404, PLAIN_404]);
    await box.post({ "X-Container-Meta-Web-404-Page": `${url}/gone.html` });
    expect([await see("/x"), await see("/gone.html")]).toEqual(["307 ~/gone.html", PLAIN_404]);
  });

  it("serves a single-page app for routes, but not for missing assets", async () => {
    const { see } = await site({ "Web-404-Page": "/index.html?200" });
    expect(await see("/users/jane.doe")).toBe("200 root");
    for (const path of ["/app.js", "/app.css", "/logo.png"])
      expect(await see(path)).toBe(PLAIN_404);
    expect(await see("/chunk", { headers: { "Sec-Fetch-Dest": "script" } })).toBe(PLAIN_404);
  });

  it("serves Swift's Web-Error pages", async () => {
    const { see } = await site({ "Web-Error": "error.html" });
    expect([await see("/x"), await see("/")]).toEqual(["404 Swift's lost", "401 Swift's refusal"]);
  });

  it("shows a new object and an overwritten index at once", async () => {
    const { see, box } = await site({ "Web-Index": "index.html" });
    expect([await see("/new/"), await see("/")]).toEqual([PLAIN_404, "200 root"]);
    await box.put("new/index.html", "new");
    await box.put("index.html", "fresh");
    expect([await see("/new/"), await see("/")]).toEqual(["200 new", "200 fresh"]);
  });

  it("is served from its Web-Root, with other releases' assets but not their pages", async () => {
    const settings = {
      "Web-Index": "index.html",
      "Web-404-Page": "/404.html?404",
      "Web-Root": "/r/2",
      "Web-Root-Fallback": "r/0/ r/1/",
    };
    const { see, box, request } = await site({
      ...settings,
      "Web-Listings": "on",
      "Allow-ZipDownload": "on",
    });
    const files = {
      "r/1/old.js": "old",
      "r/1/gone.html": "gone",
      "r/2/index.html": "two",
      "r/2/404.html": "lost 2",
      "r/2/sub/a": "a",
    };
    for (const [name, text] of Object.entries(files)) await box.put(name, text);
    expect([await see("/"), await see("/old.js"), await see("/sub")]).toEqual([
      "200 two",
      "200 old",
      "301 ~/sub/",
    ]);
    for (const path of ["/gone.html", "/bare/file.txt", "/docs/", "/r/1/old.js"])
      expect(await see(path)).toBe("404 lost 2");
    const listing = await request("/?format=plain&marker=404.html", {
      headers: { "X-Web-Mode": "listing" },
    });
    expect(listing.text).toBe("index.html\nsub/\n");
    expect(Object.keys(unzipTexts((await request("/?download-all-as-zip=a.zip")).body))).toEqual([
      "404.html",
      "index.html",
      "sub/a",
    ]);
  });

  it("is sandboxed only where accounts share the host", async () => {
    const { headers } = await (await site({ "Web-Index": "index.html" })).request("/");
    expect(headers.has("Content-Security-Policy")).toBe(kind === "API host");
  });
});
