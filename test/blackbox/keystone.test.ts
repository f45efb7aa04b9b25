import { describe, expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";

const gateway = sharedGateway();
const { user, key, account, id } = gateway.owner;
const storageUrl = `${gateway.url}/v1/${account}`;
const V2 = "/v2.0/tokens";
const V3 = "/v3/auth/tokens";

const post = (path, auth, options) =>
  gateway.request(path, { method: "POST", body: JSON.stringify({ auth }), ...options });
const v2 = (password = key, username = user) => ({ passwordCredentials: { username, password } });
const v3 = (password = key, who = { name: user }) => ({
  identity: { methods: ["password"], password: { user: { ...who, password } } },
});
const opensAccount = async (token) =>
  (await gateway.request(`/v1/${account}`, { headers: { "X-Auth-Token": token } })).status < 300;

describe("a Keystone v2 login", () => {
  it.each([
    ["a password", v2()],
    ["an API key", { "RAX-KSKEY:apiKeyCredentials": { username: user, apiKey: key } }],
    ["a tenant's name", { ...v2(key, user.split(":").at(-1)), tenantName: id }],
    ["a tenant's id", { ...v2(key, user.split(":").at(-1)), tenantId: id, tenantName: null }],
    ["a tenant beside a whole name", { ...v2(), tenantName: "any" }],
  ])("with %s gives a token for the account", async (_, auth) => {
    const answer = await post(V2, auth);
    expect([answer.status, answer.headers.get("Cache-Control")]).toEqual([200, "no-store"]);
    const { token } = answer.json().access;
    expect(token.tenant.id).toBe(id);
    expect(token.expires).toMatch(/T\d\d:\d\d:\d\dZ$/);
    expect(await opensAccount(token.id)).toBe(true);
  });

  it("lists the gateway as Swift, also for a client that wants any region at all", async () => {
    const [service] = (await post(V2, v2())).json().access.serviceCatalog;
    expect(service).toMatchObject({ type: "object-store", name: "swift" });
    expect(service.endpoints.find(({ region }) => region === undefined).publicURL).toBe(storageUrl);
  });
});

describe("a Keystone v3 login", () => {
  it.each([
    ["a name", v3()],
    ["an id", v3(key, { id: user })],
    ["no scope in so many words", { ...v3(), scope: "unscoped" }],
    [
      "a project and domains",
      {
        ...v3(key, { id: "", name: user.split(":").at(-1), domain: { name: "Default" } }),
        scope: { project: { name: id, domain: { id: "default" } } },
      },
    ],
  ])("with %s gives a token for the account", async (_, auth) => {
    const answer = await post(V3, auth, { headers: { "Content-Type": "application/json" } });
    expect(answer.status).toBe(201);
    const { expires_at, catalog } = answer.json().token;
    expect(expires_at).toMatch(/\.\d{6}Z$/);
    expect(new Set(catalog[0].endpoints.map(({ url }) => url))).toEqual(new Set([storageUrl]));
    expect(await opensAccount(answer.headers.get("X-Subject-Token"))).toBe(true);
  });

  it.runIf(gateway.origin === "store")("takes an id without quotes", async () => {
    expect((await post(V3, v3(key, { id: Number(user) }))).status).toBe(201);
  });

  it("offers the region that its address names", async () => {
    const { version } = (await gateway.request("/regions/GRA/v3")).json();
    expect(version.links[0].href).toBe(`${gateway.url}/regions/GRA/v3/`);
    const { catalog } = (await post(`/regions/GRA${V3}`, v3())).json().token;
    expect(catalog[0].endpoints[0]).toMatchObject({ region: "GRA", url: storageUrl });
  });
});

it.each(["wrong", "", `${key}\n`, "пароль"])("refuses the password %j with 401", async (wrong) => {
  const from = "127.0.0.31";
  expect((await post(V2, v2(wrong), { from })).status).toBe(401);
  expect((await post(V3, v3(wrong), { from })).status).toBe(401);
});

it.each([
  [V2, undefined, "auth is missing"],
  [V2, { token: { id: "x" } }, "Log in with passwordCredentials"],
  [V2, { passwordCredentials: "hunter2" }, "auth.passwordCredentials must be an object"],
  [V2, v2(key, "a\nb"), "username has a control character"],
  [V2, v2(["hunter2"]), "password must be a string"],
  [V3, v3(key, {}), "neither a user's name nor an id"],
  [V3, { identity: { methods: ["token"], token: { id: "x" } } }, "Log in with a password"],
  [V3, { identity: { application_credential: { id: "a", secret: "b" } } }, "no application"],
])("says what is wrong at %s with %j", async (path, auth, cause) => {
  const { status, text } = await post(path, auth);
  expect([status, text]).toEqual([400, expect.stringContaining(cause)]);
  expect(text).not.toContain("hunter2");
});

it("refuses a body that is not JSON or is too large, and other methods", async () => {
  expect((await post(V3, {}, { body: "user=a" })).status).toBe(400);
  expect((await post(V3, {}, { body: " ".repeat(20_000) })).status).toBe(413);
  expect((await gateway.request(V3)).status).toBe(405);
});

it("adds up wrong passwords over every form and spelling of a login", async () => {
  const from = "127.0.0.32";
  const name = user.split(":").at(-1);
  for (let round = 0; round < 5; round++) {
    await post(V2, { ...v2("wrong", name), tenantName: id }, { from });
    await post(V3, v3("wrong", { id: user + " ".repeat(round) }), { from });
  }
  const headers = { "X-Auth-User": user, "X-Auth-Key": key };
  expect((await gateway.request("/auth/v1.0", { headers, from })).status).toBe(429);
});
