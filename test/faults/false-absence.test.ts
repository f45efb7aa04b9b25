import { expect, it } from "vitest";
import { signedQuery } from "../support/links.ts";
import { startRelayed } from "../support/relay.ts";
import { filled, KEY, SIGNED } from "../support/scene.ts";

it("gives 502 while Swift denies a container because its account servers are down", async () => {
  await using relayed = await startRelayed();
  const { gateway, relay } = relayed;
  const owner = await gateway.login();
  const box = await filled(owner, SIGNED, { file: "x" });
  const link = `${box.path}/file${signedQuery(KEY, `${box.path}/file`)}`;
  const statuses = async (name) => [
    (await owner.request(name)).status,
    (await owner.request(`${name}/new`, { method: "PUT", body: "" })).status,
  ];
  // Makes the gateway forget the container's settings.
  await box.post({ "X-Container-Meta-Note": "x" });

  relay.fault = ({ url }, response) => response.writeHead(url.includes(box.name) ? 404 : 503).end();
  expect([(await gateway.request(link)).status, ...(await statuses(box.name))]).toEqual([
    502, 502, 502,
  ]);

  relay.fault = undefined;
  expect((await gateway.request(link)).text).toBe("x");
  expect(await statuses(`${box.name}-missing`)).toEqual([404, 404]);
});
