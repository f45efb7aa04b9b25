import { afterAll, expect, it } from "vitest";
import { awaitReport, digestsIn, extractNow, submit, tarOf } from "../support/extraction.ts";
import { startRelayed } from "../support/relay.ts";
import { md5 } from "../support/scene.ts";

const relayed = await startRelayed();
const { gateway, relay } = relayed;
const owner = await gateway.login();
const archive = await tarOf(["a", "1"], ["b", "2"], ["c", "3"]);
afterAll(() => relayed[Symbol.asyncDispose]());

function failOnceAt(path) {
  relay.fault = ({ method, url }, response) => {
    if (method !== "PUT" || url !== path) return false;
    relay.fault = undefined;
    return response.writeHead(503).end();
  };
}

it("has a job ride out an outage of the origin, and count each file once", async () => {
  const box = await owner.container();
  failOnceAt(`${box.path}/b`);
  const report = await awaitReport(gateway, owner, await submit(owner, box.name, archive));

  expect(relay.fault).toBeUndefined();
  expect(report).toMatchObject({ "Response Status": "201 Created", "Number Files Created": 3 });
  expect(await digestsIn(owner, box.name)).toEqual({ a: md5("1"), b: md5("2"), c: md5("3") });
});

it("reports an outage during an extraction in the request as a failure", async () => {
  const box = await owner.container();
  failOnceAt(`${box.path}/b`);
  expect((await extractNow(owner, box.name, archive))["Response Status"]).toBe("502 Bad Gateway");
});
