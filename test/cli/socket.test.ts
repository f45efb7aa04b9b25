import { once } from "node:events";
import { request } from "node:http";
import { expect, test } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { signedQuery } from "../support/links.ts";

const KEY = "a key for links";
const ELSEWHERE = "192.0.2.7";

const gateway = sharedGateway();
const container = await (await gateway.login()).container({ "X-Container-Meta-Temp-URL-Key": KEY });
await container.put("file", "secret");

function linkFor(ipRange: string) {
  const path = `${container.path}/file`;
  return path + signedQuery(KEY, path, { ipRange });
}

test.for([
  ["CF-Connecting-IP", ELSEWHERE],
  ["X-Forwarded-For", ELSEWHERE],
  ["X-Real-IP", ELSEWHERE],
  ["MF-Client-IP", `${ELSEWHERE}:1234`],
  ["MF-CF-Blob", JSON.stringify({ clientIp: `${ELSEWHERE}:1234` })],
] as const)("takes a visitor's address from the socket, not from %s", async ([name, value]) => {
  const headers = { [name]: value };

  expect((await gateway.request(linkFor(ELSEWHERE), { headers })).status).toBe(401);
  expect((await gateway.request(linkFor("127.0.0.1"), { headers })).text).toBe("secret");
});

test("gives miniflare's control headers no meaning", async () => {
  const headers = { "MF-Original-URL": `${gateway.url}/healthcheck`, "MF-Op": "GET" };

  expect((await gateway.request(`${container.path}/file`, { headers })).status).toBe(401);
});

test.for(["/cdn-cgi/local/scheduled", "/cdn-cgi/local/explorer", "/cdn-cgi/handler/scheduled"])(
  "treats miniflare's route %s as any other path",
  async (path) => {
    const site = await (await gateway.login()).container({ "X-Container-Meta-Type": "public" });
    await site.put(path.slice(1), "an ordinary object");
    const host = await site.attachDomain();

    expect((await gateway.request(path, { host })).text).toBe("an ordinary object");
  },
);

test("opens no RPC connection for miniflare's CONNECT host", async () => {
  const path = "miniflare-unsafe-internal-capnp-connect";
  const attempt = request({ host: "127.0.0.1", port: gateway.port, method: "CONNECT", path }).end();
  const [response, socket] = await once(attempt, "connect");
  socket.destroy();

  expect(response.statusCode).toBeGreaterThanOrEqual(400);
});
