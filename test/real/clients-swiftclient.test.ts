import { afterAll, expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { filled } from "../support/scene.ts";
import { workstation } from "../support/workstation.ts";

const gateway = sharedGateway();
const owner = await gateway.login();
const { user, key } = gateway.owner;
const computer = workstation({ ST_AUTH: `${gateway.url}/auth/v1.0`, ST_USER: user, ST_KEY: key });
afterAll(() => computer[Symbol.dispose]());

const swift = (command: string) => computer.run(`swift --retries=0 ${command}`);

it("uploads a folder, downloads the same and deletes it", async () => {
  const { name } = await owner.container();
  await swift(`upload ${name} files`);
  await swift(`download ${name} -D fetched && diff -r files fetched/files`);
  await swift(`delete --object-threads 1 ${name}`);
  expect((await owner.request(name)).status).toBe(404);
});

it.each([
  ["dynamic", "", "X-Object-Manifest"],
  ["static", "--use-slo", "X-Static-Large-Object"],
])("uploads, replaces and deletes a %s large object", async (_, flag, header) => {
  const { name } = await owner.container();
  const segments = async () => (await owner.request(`${name}_segments?format=json`)).json();
  await swift(`upload ${flag} --segment-size 500000 ${name} files/large`);
  await swift(`upload ${flag} --segment-size 1000000 ${name} files/large`);
  expect(await segments()).toHaveLength(3);
  const { headers } = await owner.request(`${name}/files/large`, { method: "HEAD" });
  expect(headers.has(header)).toBe(true);

  await swift(`download ${name} files/large -o - | cmp - files/large`);
  await swift(`delete ${name} files/large`);
  expect(await segments()).toEqual([]);
});

it("posts metadata, and copies it with the object", async () => {
  const { name } = await filled(owner, {}, { "a b": "text" });
  await swift(`post -m Colour:red ${name} 'a b'`);
  await swift(`copy -d '/${name}/é?' -m Size:big ${name} 'a b'`);
  const description = await swift(`stat ${name} 'é?'`);
  expect(description).toContain("Meta Colour: red");
  expect(description).toContain("Meta Size: big");
});

it("finds what the gateway offers", async () => {
  const offered = Object.keys(JSON.parse(await swift("capabilities --json")));
  expect(offered).toEqual(expect.arrayContaining(["slo", "dlo", "symlink", "bulk_delete"]));
});
