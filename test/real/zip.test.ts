import { randomBytes } from "node:crypto";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { afterAll, describe, expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { filled, md5, ZIPPABLE } from "../support/scene.ts";
import { scratchFolder } from "../support/scratch.ts";
import { shell } from "../support/shell.ts";

const gateway = sharedGateway();
const owner = await gateway.login();
const scratch = scratchFolder();
afterAll(() => scratch[Symbol.dispose]());

const readers = join(import.meta.dirname, "readers");
const run = (script, url) => shell(script, scratch.path, { URL: url, READERS: readers });
const urlOf = (box, folder = "") => `${gateway.url}${box.path}/${folder}?download-all-as-zip=a.zip`;

describe("a zip", async () => {
  const files = {
    "a b+c.txt": "plain",
    "block.bin": randomBytes(65_535),
    "deep/er/large.bin": randomBytes(1_200_000),
    empty: "",
    "отчёт 한글.pdf": randomBytes(70_000),
  };
  const box = await filled(owner, ZIPPABLE, files);
  const listed = (await owner.request(`${box.name}?format=json`)).json();
  const expected = (precision) =>
    listed.map(({ name, last_modified }) => {
      const seconds = Math.floor(Date.parse(`${last_modified}Z`) / 1000);
      return `${md5(files[name])} ${seconds - (seconds % precision)} ${name}`;
    });

  it.each([
    ["unzip", 'curl -sf "$URL" -o u.zip; unzip -q u.zip -d unzip', "unzip"],
    ["bsdtar from a pipe", 'mkdir bsdtar; curl -sf "$URL" | bsdtar -xf - -C bsdtar', "bsdtar"],
  ])("is unpacked by %s", async (_, script, folder) => {
    await run(script, urlOf(box));
    const found = listed.map(({ name }) => {
      const file = join(scratch.path, folder, name);
      return `${md5(readFileSync(file))} ${statSync(file).mtimeMs / 1000} ${name}`;
    });
    expect(found).toEqual(expected(1));
  });

  it.each([
    ["Python", 'curl -sf "$URL" -o p.zip; /usr/bin/python3 "$READERS/zip_digests.py" p.zip', 2],
    ["Java", 'curl -sf "$URL" -o j.zip; java "$READERS/ZipDigests.java" <j.zip', 1],
  ])("is read by %s", async (_, script, precision) => {
    expect((await run(script, urlOf(box))).trimEnd().split("\n")).toEqual(expected(precision));
  });

  it("is resumed by curl from wherever it was cut", async () => {
    const whole = (await gateway.request(urlOf(box).slice(gateway.url.length))).body;
    const last = whole.length - 1;
    const cut = fc.oneof(fc.nat(last), fc.nat(200), fc.integer({ min: last - 500, max: last }));
    await fc.assert(
      fc.asyncProperty(fc.noBias(cut), async (offset) => {
        writeFileSync(join(scratch.path, "cut.zip"), whole.subarray(0, offset));
        await run('curl -sf -C - -o cut.zip "$URL"', urlOf(box));
        expect(md5(readFileSync(join(scratch.path, "cut.zip")))).toBe(md5(whole));
      }),
      { seed: 20261220, numRuns: 40 },
    );
  });
});

// The zip's bytes do not depend on the origin, and this takes a minute.
it.runIf(gateway.swift)(
  "passes 4 GiB, with a small file after the mark",
  { timeout: 400_000 },
  async () => {
    const box = await filled(owner, ZIPPABLE, {
      zeros: Buffer.alloc(2 ** 26),
      "z/small.txt": "after",
    });
    const manifest = JSON.stringify(Array(65).fill({ path: `${box.name}/zeros` }));
    await owner.request(`${box.name}/z/huge.bin?multipart-manifest=put`, {
      method: "PUT",
      body: manifest,
    });
    const url = urlOf(box, "z/");
    // A sparse file spares the disk. Each reader checks the CRCs of what it reads.
    await run(
      'curl -sSf "$URL" | dd of=huge.zip bs=4k iflag=fullblock conv=sparse status=none',
      url,
    );

    const [java, python, piped, tested] = await Promise.all([
      run('java "$READERS/ZipDigests.java" <huge.zip', url),
      run('/usr/bin/python3 "$READERS/zip_digests.py" huge.zip', url),
      run("cat huge.zip | bsdtar -xOf - | wc -c", url),
      run("unzip -p huge.zip small.txt; unzip -Zl huge.zip huge.bin", url),
    ]);
    const digests = (text) => text.replace(/ \d+ /g, " ");
    expect(digests(java)).toMatch(new RegExp(`^\\w{32} huge.bin\n${md5("after")} small.txt\n$`));
    expect(digests(python)).toBe(digests(java));
    expect(Number(piped)).toBe(65 * 2 ** 26 + 5);
    expect(tested).toMatch(new RegExp(`^after.* ${65 * 2 ** 26} `));
  },
);
