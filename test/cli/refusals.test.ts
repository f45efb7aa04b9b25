import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, onTestFinished, test } from "vitest";
import { sharedGateway, startGateway } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";
import { spawnServe, type Variables } from "../support/server.ts";

/** What a server says as it refuses to start: always a failure, and never a stack trace. */
async function refusal(args: string[], env: Variables = {}, code = 1) {
  using data = scratchFolder();
  const child = spawnServe(inject("command"), ["--port", "0", "--data", data.path, ...args], env);
  onTestFinished(async () => void (await child.stop()));

  expect((await child.ended).code).toBe(code);
  expect(child.output).not.toMatch(/^\s+at /m);
  return child.output;
}

test.for([
  ["ACCOUNTS", { ACCOUNTS: "10001:secret" }],
  ["TOKEN_SECRET", { TOKEN_SECRET: "short" }],
  ["BASE_DOMAIN", { BASE_DOMAIN: "https://example.test/" }],
  ["ORIGIN_AUTH_URL", { ORIGIN_AUTH_URL: "not a URL" }],
  ["ORIGIN_KEY", { ORIGIN_AUTH_URL: sharedGateway().url, ORIGIN_USER: "someone" }],
] as const)("names a bad or missing %s", async ([name, env]) => {
  expect(await refusal([], env, 2)).toContain(`error: ${name}`);
});

test.for([
  [["--port", "http"], "A port is a whole number"],
  [["--port", "65536"], "A port is a whole number"],
  [["--host", ""], "cannot be empty"],
  [["--prot", "80"], "unknown option '--prot'"],
] as const)("explains the bad flag %j", async ([args, message]) => {
  expect(await refusal([...args], {}, 2)).toContain(message);
});

test("names a port that is in use, and still makes the sample at the next start", async () => {
  using data = scratchFolder();
  const { port } = sharedGateway();
  expect(await refusal(["--port", `${port}`, "--data", data.path])).toContain(
    `Port ${port} is already in use`,
  );

  await using gateway = await startGateway({ data: data.path, env: { ACCOUNTS: undefined } });
  expect(gateway.output).toContain("Signed link");
});

test("names a data folder that cannot be made", async () => {
  using scratch = scratchFolder();
  writeFileSync(join(scratch.path, "file"), "");
  const data = join(scratch.path, "file/data");

  expect(await refusal(["--data", data])).toContain(`Cannot write to the data folder ${data}`);
});

test("leaves a data folder to the server that is using it", async () => {
  using data = scratchFolder();
  await using gateway = await startGateway({ data: data.path });

  expect(await refusal(["--data", data.path])).toContain("in use by another swiftgate");
  expect((await gateway.login()).account).toBe(gateway.owner.account);
});

test.for([
  ['{"version":1,"tokenSecret":"hush', "is damaged"],
  ['{"version":1,"tokenSecret":["hush"]}', "is damaged"],
  ['{"version":2,"secrets":"hush"}', "was written by a newer swiftgate"],
])("neither replaces nor quotes the secrets file %s", async ([content = "", message]) => {
  using data = scratchFolder();
  const file = join(data.path, "secrets.json");
  writeFileSync(file, content);
  const output = await refusal(["--data", data.path]);

  expect(output).toContain(`${file} ${message}`);
  expect(output).not.toContain("hush");
  expect(readFileSync(file, "utf8")).toBe(content);
});
