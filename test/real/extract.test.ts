import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { afterAll, expect, it } from "vitest";
import { digestsIn, extractNow } from "../support/extraction.ts";
import { sharedGateway } from "../support/gateway.ts";
import { md5 } from "../support/scene.ts";
import { scratchFolder } from "../support/scratch.ts";

const gateway = sharedGateway();
const session = await gateway.login();
const scratch = scratchFolder();
afterAll(() => scratch[Symbol.dispose]());

const FILES = {
  "package.json": '{"name":"site","version":"1.0.0"}',
  "empty.txt": "",
  "отчёт 1.txt": "text",
  [`${"folder/".repeat(20)}deep.txt`]: "deep",
  "noise.bin": randomBytes(2_000_000),
  "runs.bin": Buffer.alloc(3_000_000, "aaaaaaab"),
};
const DIGESTS = Object.fromEntries(Object.entries(FILES).map(([name, body]) => [name, md5(body)]));
for (const [name, body] of Object.entries(FILES)) {
  const path = join(scratch.path, "site", name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, body);
}

async function shell(command: string): Promise<Buffer> {
  const { stdout } = await promisify(execFile)("bash", ["-eo", "pipefail", "-c", command], {
    cwd: scratch.path,
    env: { ...process.env, LC_ALL: "C.UTF-8" },
    encoding: "buffer",
    maxBuffer: 20_000_000,
  });
  return stdout;
}

const TAR = "tar -C site -c .";
const GIT = "git --git-dir=git -c user.name=Test -c user.email=test@example.com";

it.each([
  "tar -C site --format=gnu -c .",
  "tar -C site --format=ustar -cz .",
  "tar -C site --format=pax -cj .",
  "bsdtar -C site -czf - .",
  "bsdtar -C site --format=pax -cjf - .",
  "cd site; python3 -m tarfile -c ../python.tar.gz .; cat ../python.tar.gz",
  `${GIT} init -q; ${GIT} --work-tree=site add .; ${GIT} --work-tree=site commit -qm site; ${GIT} archive --format=tar.gz HEAD`,
  `${TAR} | pigz -p2`,
  `${TAR} | split -b 700k --filter=gzip`,
  `${TAR} | pbzip2 -p2 -c`,
  `${TAR} | bzip2 -1`,
])("extracts the output of %s", async (command) => {
  const { name } = await session.container();
  const report = await extractNow(session, name, await shell(command));
  expect(report["Response Status"]).toBe("201 Created");
  expect(await digestsIn(session, name)).toEqual(DIGESTS);
});

it("extracts a tarball from npm pack", async () => {
  const { name } = await session.container();
  await shell("npm pack --offline --silent ./site");
  await extractNow(session, name, readFileSync(join(scratch.path, "site-1.0.0.tgz")));
  expect(await digestsIn(session, name)).toEqual(
    Object.fromEntries(Object.entries(DIGESTS).map(([file, hash]) => [`package/${file}`, hash])),
  );
});

it.each(["gnu", "pax"])(
  "lists a sparse file in %s format, and reads on past it",
  async (format) => {
    const { name } = await session.container();
    const archive = await shell(`
    for n in $(seq 30); do echo x | dd of=holes bs=64k seek=$n status=none; done
    tar --sparse --format=${format} -c holes site/empty.txt`);
    expect((await extractNow(session, name, archive)).Errors).toEqual([
      [`${name}/holes`, "501 Not Implemented"],
    ]);
    expect(await digestsIn(session, name)).toEqual({ "site/empty.txt": md5("") });
  },
);

it("names a gzipped file as gzip recorded it", async () => {
  const { name } = await session.container();
  await extractNow(session, name, await shell("gzip -c site/runs.bin"));
  expect(await digestsIn(session, name)).toEqual({ "runs.bin": DIGESTS["runs.bin"] });
});

it("takes the archive's own name in curl's URL for no folder", async () => {
  const [now, later] = [await session.container(), await session.container()];
  const curl = `curl -sf --noproxy '*' -XPUT -H 'X-Auth-Token: ${session.token}' -T site.tar.gz`;
  await shell(`${TAR} | gzip > site.tar.gz`);
  await shell(`${curl} '${gateway.url}${now.path}/site.tar.gz/?extract-archive=tar.gz'`);
  await shell(`${curl} '${gateway.url}${later.path}/?extract-archive-v2=tar.gz'`);
  expect(await digestsIn(session, now.name)).toEqual(DIGESTS);
  await expect.poll(() => digestsIn(session, later.name), { timeout: 30_000 }).toEqual(DIGESTS);
});
