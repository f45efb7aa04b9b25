import { afterAll, expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { LARGE_FILE_BYTES, workstation } from "../support/workstation.ts";

const gateway = sharedGateway();
const owner = await gateway.login();
const computer = workstation({
  RCLONE_SWIFT_AUTH: `${gateway.url}/auth/v1.0`,
  RCLONE_SWIFT_USER: gateway.owner.user,
  RCLONE_SWIFT_KEY: gateway.owner.key,
  RCLONE_RETRIES: "1",
  RCLONE_LOW_LEVEL_RETRIES: "1",
});
afterAll(() => computer[Symbol.dispose]());

it("syncs, checks, moves and purges a folder", async () => {
  const { name } = await owner.container();
  await computer.run(`
    rclone sync files :swift:${name}/one
    rm files/empty; echo changed > 'files/a b'
    rclone sync files :swift:${name}/one
    rclone check files :swift:${name}/one
    rclone move :swift:${name}/one :swift:${name}/two
    rclone check --download files :swift:${name}/two`);
  expect((await owner.request(`${name}?prefix=one`)).text).toBe("");

  await computer.run(`rclone purge :swift:${name}`);
  expect((await owner.request(name)).status).toBe(404);
});

it("uploads in chunks, from a file and from a pipe, and deletes the chunks with the file", async () => {
  const { name } = await owner.container();
  await computer.run(`
    export RCLONE_SWIFT_CHUNK_SIZE=1M
    rclone copyto files/large :swift:${name}/file
    rclone rcat :swift:${name}/pipe < <(cat files/large)
    for each in file pipe; do rclone cat :swift:${name}/$each | cmp - files/large; done`);
  const size = JSON.parse(await computer.run(`rclone size --json :swift:${name}`));
  expect(size).toMatchObject({ count: 2, bytes: 2 * LARGE_FILE_BYTES });
  expect((await owner.request(`${name}_segments?format=json`)).json()).toHaveLength(6);

  await computer.run(`rclone delete :swift:${name}`);
  expect((await owner.request(`${name}_segments`)).text).toBe("");
});
