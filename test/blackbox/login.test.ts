import { expect, it } from "vitest";
import { sharedGateway, startGateway } from "../support/gateway.ts";

const gateway = sharedGateway();
const { user, key, account, id } = gateway.owner;
const logIn = (path, password = key) =>
  gateway.request(path, { headers: { "X-Auth-User": user, "X-Auth-Key": password } });

it("gives a token and the gateway's own storage URL at /auth/v1.0", async () => {
  const { status, headers } = await logIn("/auth/v1.0");
  expect(status).toBe(204);
  expect(headers.get("X-Storage-Url")).toBe(`${gateway.url}/v1/${account}`);
  expect(headers.get("X-Storage-Token")).toBe(headers.get("X-Auth-Token"));
  expect(Number(headers.get("X-Expire-Auth-Token"))).toBeGreaterThan(0);
  expect(Number(headers.get("X-Expire-Auth-Token"))).toBeLessThanOrEqual(86_400);
});

it("sends old Selectel clients to the account host, where their token works", async () => {
  const { headers } = await logIn("/");
  const host = `${id}.localhost:${gateway.port}`;
  expect(headers.get("X-Storage-Url")).toBe(`http://${host}/`);
  const token = { "X-Auth-Token": headers.get("X-Auth-Token") };
  const answer = await gateway.request("/", { method: "HEAD", host, headers: token });
  expect(answer.headers.has("X-Account-Container-Count")).toBe(true);
});

it("refuses a wrong password with 401, or 403 at the old address", async () => {
  expect((await logIn("/auth/v1.0", "wrong")).status).toBe(401);
  expect((await logIn("/auth/v1.0", "")).status).toBe(401);
  expect((await logIn("/", "wrong")).status).toBe(403);
  expect((await gateway.request("/auth/v1.0")).status).toBe(401);
});

it("answers a missing or dead token with 401, and a stranger's with 403", async () => {
  const { token } = await gateway.login();
  const status = async (headers) => (await gateway.request(`/v1/${account}`, { headers })).status;
  expect(await status({})).toBe(401);
  expect(await status({ "X-Auth-Token": "AUTH_tk0000" })).toBe(401);
  expect(await status({ "X-Auth-Token": token.slice(0, -5) })).toBe(401);
  expect(await status({ "X-Auth-Token": (await gateway.login(gateway.stranger)).token })).toBe(403);
});

it("logs everyone out when TOKEN_SECRET changes", async () => {
  const { token } = await gateway.login();
  await using other = await startGateway({ env: { TOKEN_SECRET: "quite another secret" } });
  const answer = await other.request(`/v1/${account}`, { headers: { "X-Auth-Token": token } });
  expect(answer.status).toBe(401);
});

it.runIf(gateway.swift)("takes a token that was got straight from the origin", async () => {
  const headers = { "X-Auth-Token": (await gateway.swift.login()).token };
  expect((await gateway.request(`/v1/${account}`, { method: "HEAD", headers })).status).toBe(204);
  expect((await gateway.request("/v1/domains", { headers })).status).toBe(200);
});

it("tells what it offers at /info", async () => {
  expect((await gateway.request("/info")).json().tempurl.allowed_digests).toContain("sha512");
});
