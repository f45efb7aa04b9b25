import { expect, it } from "vitest";
import { Client } from "../support/client.ts";
import { sharedGateway, startGateway } from "../support/gateway.ts";
import { signedQuery } from "../support/links.ts";
import { swiftOrigin } from "../support/origins.ts";
import { filled, KEY, SIGNED } from "../support/scene.ts";
import { startSwift } from "../support/swift/cluster.ts";

async function statusesOf(session, container) {
  const statuses = [];
  for (const [method, name] of [
    ["GET", ""],
    ["POST", ""],
    ["DELETE", ""],
    ["PUT", "/new"],
    ["POST", "/file"],
    ["DELETE", "/file"],
  ]) {
    statuses.push((await session.request(container + name, { method, body: "" })).status);
  }
  return statuses;
}

it("gives 502 while Swift denies a container because its account servers are down", async () => {
  await using swift = await startSwift();
  const origin = swiftOrigin(swift.port);
  await using gateway = await startGateway({ env: origin.env });
  const owner = await gateway.login();
  const direct = await new Client(swift.port, origin.owner).login();
  const box = await filled(direct, SIGNED, { file: "x" });
  // Each of these has Swift forget what it had cached.
  await box.post({ "X-Container-Meta-Note": "x" });
  await direct.request("", { method: "POST", headers: { "X-Account-Meta-Note": "x" } });
  await swift.kill("account");

  expect(await statusesOf(direct, box.name)).toEqual(Array(6).fill(404));
  expect(await statusesOf(owner, box.name)).toEqual(Array(6).fill(502));
  const link = `${box.path}/file${signedQuery(KEY, `${box.path}/file`)}`;
  expect((await gateway.request(link)).status).toBe(502);
});

it("passes on the 404s of a Swift that is well", async () => {
  const owner = await sharedGateway().login();
  const { name } = await owner.container();
  expect(await statusesOf(owner, `${name}-missing`)).toEqual(Array(6).fill(404));
  expect((await owner.request(`${name}/file`, { method: "DELETE" })).status).toBe(404);
});
