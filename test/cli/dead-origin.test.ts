import { expect, it } from "vitest";
import { startGateway } from "../support/gateway.ts";
import { signedQuery } from "../support/links.ts";
import { freePorts } from "../support/ports.ts";
import { KEY } from "../support/scene.ts";

it("answers 502 for a dead origin, never a status that clients take as final", async () => {
  const { dead } = await freePorts(["dead"]);
  const env = {
    ORIGIN_AUTH_URL: `http://127.0.0.1:${dead}/auth/v1.0`,
    ORIGIN_USER: "a:b",
    ORIGIN_KEY: "c",
  };
  await using orphan = await startGateway({ env });
  const answers = await Promise.all([
    orphan.request("/auth/v1.0", { headers: { "X-Auth-User": "a:b", "X-Auth-Key": "c" } }),
    orphan.request("/v1/AUTH_a/c/o"),
    orphan.request("/c/o", { host: "a.localhost" }),
    orphan.request("/v1/AUTH_a/c/o", { headers: { "X-Auth-Token": "AUTH_tk1" } }),
    orphan.request(`/v1/AUTH_a/c/o${signedQuery(KEY, "/v1/AUTH_a/c/o")}`),
  ]);
  expect(answers.map(({ status }) => status)).toEqual([502, 502, 502, 502, 502]);
});
