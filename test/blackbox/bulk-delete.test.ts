import { expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { encodePath } from "../support/http.ts";
import { AWKWARD_NAMES, filled, PUBLIC } from "../support/scene.ts";

const gateway = sharedGateway();
const owner = await gateway.login();

async function bulkDelete(lines: string[], method = "POST", headers = {}) {
  const answer = await owner.request("?bulk-delete", {
    method,
    body: lines.join("\r\n"),
    headers: { Accept: "application/json", ...headers },
  });
  expect(answer.status).toBe(200);
  return answer.json();
}

it.each(["POST", "DELETE"])("deletes by %s, and the cache hears of each name", async (method) => {
  const site = await filled(
    owner,
    PUBLIC,
    Object.fromEntries(AWKWARD_NAMES.map((name) => [name, name])),
  );
  const paths = AWKWARD_NAMES.map(encodePath);
  for (const path of paths)
    expect((await gateway.request(`${site.path}/${path}`)).status).toBe(200);

  const report = await bulkDelete(
    [...paths, "missing"].map((path) => `/${site.name}/${path}`),
    method,
  );
  expect(report).toEqual({
    "Number Deleted": paths.length,
    "Number Not Found": 1,
    "Response Body": "",
    "Response Status": "200 OK",
    Errors: [],
  });
  for (const path of paths)
    expect((await gateway.request(`${site.path}/${path}`)).status).toBe(404);
});

it("deletes a container after its objects, and frees its domains", async () => {
  const box = await filled(owner, {}, { a: "a" });
  const domain = await box.attachDomain();
  expect(await bulkDelete([box.name, `${box.name}/a`])).toMatchObject({ "Number Deleted": 2 });
  const heir = await owner.container();
  expect((await heir.post({ "X-Add-Container-Domains": domain })).status).toBe(204);
});

it("reports each line that fails, and carries on", async () => {
  const box = await filled(owner, {}, { a: "a", b: "b" });
  expect(await bulkDelete(["/", "c/%ff", box.name, `${box.name}/a`])).toMatchObject({
    "Number Deleted": 1,
    "Response Status": "400 Bad Request",
    Errors: [
      ["/", "400 Bad Request"],
      ["c/%25ff", "412 Precondition Failed"],
      [box.name, "409 Conflict"],
    ],
  });
});

it.each([
  ["an empty list", 0, {}, "400"],
  ["a list that is too long", 10_001, {}, "413"],
  ["a list that is not plain text", 1, { "Content-Type": "application/json" }, "406"],
])("deletes nothing for %s", async (_, count, headers, status) => {
  const box = await filled(owner, {}, { a: "a" });
  const report = await bulkDelete(Array(count).fill(`${box.name}/a`), "POST", headers);
  expect(report).toMatchObject({ "Response Status": expect.stringContaining(status) });
  expect((await owner.request(`${box.name}/a`)).status).toBe(200);
});

it("is for the owner only, whatever the ACLs say", async () => {
  const box = await filled(owner, { "X-Container-Write": gateway.stranger.user }, { a: "a" });
  const { token } = await gateway.login(gateway.stranger);
  for (const path of [`/v1/${owner.account}`, `${box.path}/a`]) {
    const options = { method: "DELETE", body: `${box.name}/a`, headers: { "X-Auth-Token": token } };
    expect((await gateway.request(`${path}?bulk-delete`, options)).status).toBe(403);
  }
});
