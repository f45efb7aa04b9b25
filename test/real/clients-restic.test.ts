import { expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { LARGE_FILE_BYTES, workstation } from "../support/workstation.ts";

const gateway = sharedGateway();
const owner = await gateway.login();

it("backs up, checks, restores and prunes", async () => {
  const { name } = await owner.container();
  using computer = workstation({
    ST_AUTH: `${gateway.url}/auth/v1.0`,
    ST_USER: gateway.owner.user,
    ST_KEY: gateway.owner.key,
    RESTIC_REPOSITORY: `swift:${name}:/backups`,
    RESTIC_PASSWORD: "any",
  });
  const used = async () =>
    Number((await owner.request(name)).headers.get("X-Container-Bytes-Used"));

  await computer.run(`
    restic init
    restic backup files
    restic restore latest --target restored
    diff -r files restored/files`);
  expect(await used()).toBeGreaterThan(LARGE_FILE_BYTES);

  await computer.run(`
    rm files/large
    restic backup files
    restic forget --keep-last 1 --prune`);
  expect(await used()).toBeLessThan(LARGE_FILE_BYTES / 10);
  expect(await computer.run("restic check --read-data")).toContain("no errors were found");
});
