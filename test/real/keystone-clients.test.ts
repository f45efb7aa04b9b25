import { afterAll, describe, expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { filled } from "../support/scene.ts";
import { scratchFolder } from "../support/scratch.ts";
import { shell } from "../support/shell.ts";

const gateway = sharedGateway();
const { user, key, id } = gateway.owner;
const box = await filled(await gateway.login(), {}, { file: "content" });
const home = scratchFolder();
afterAll(() => home[Symbol.dispose]());

// The catalog does not depend on the origin.
describe.skipIf(gateway.swift).each([
  ["v2.0", "no region", "", ""],
  ["v2.0", "a region of its own", "/regions/GRA", "GRA"],
  ["v3", "the usual region", "", "RegionOne"],
  ["v3", "a region of its own", "/regions/GRA", "GRA"],
])("with an openrc file for %s and %s", (version, _, prefix, region) => {
  const openrc = [
    `OS_AUTH_URL=${gateway.url}${prefix}/${version}`,
    `OS_IDENTITY_API_VERSION=${version.slice(1)}`,
    `OS_USERNAME=${user.split(":").at(-1)}`,
    `OS_PASSWORD=${key}`,
    `OS_TENANT_NAME=${id}`,
    `OS_REGION_NAME=${region}`,
  ].join(" ");
  // Nothing is inherited: a developer's OS_* variables would send a client to their own cloud.
  const run = (command) => shell(`env -i PATH="$PATH" HOME="$PWD" ${openrc} ${command}`, home.path);

  it("lets the swift command in", async () => {
    expect(await run(`swift --retries=0 download ${box.name} file -o -`)).toBe("content");
  });

  it("lets rclone in", async () => {
    expect(await run(`rclone --swift-env-auth cat :swift:${box.name}/file`)).toBe("content");
  });

  it("lets restic in", async () => {
    const repository = `swift:${box.name}:/${version}-${region}`;
    expect(await run(`RESTIC_PASSWORD=any restic -r ${repository} init`)).toContain("created");
  });
});
