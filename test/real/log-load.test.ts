import { Agent, get } from "node:http";
import { expect, inject, it } from "vitest";
import { startGateway } from "../support/gateway.ts";
import { exportedLines } from "../support/logs.ts";
import { filled, PUBLIC } from "../support/scene.ts";

const COUNT = 100_000;

// The log does not depend on the origin.
it.runIf(inject("originKind") === "store")(
  "has every one of 100,000 requests in the exported log, once",
  {
    timeout: 240_000,
  },
  async () => {
    await using gateway = await startGateway();
    const owner = await gateway.login();
    const { path } = await filled(owner, PUBLIC, { file: "x" });
    const agent = new Agent({ keepAlive: true });
    const numbers = Array(COUNT).keys();
    await Promise.all(
      Array.from({ length: 32 }, async () => {
        for (const number of numbers) {
          await new Promise((resolve, reject) => {
            get(`${gateway.url}${path}/file?n=${number}`, { agent }, (answer) =>
              answer.resume().on("end", resolve),
            ).on("error", reject);
          });
        }
      }),
    );
    agent.destroy();

    const served = (await exportedLines(gateway, owner)).filter(
      (line) => line.http_method === "GET" && line.status === 200,
    );
    expect([served.length, new Set(served.map(({ query }) => query)).size]).toEqual([COUNT, COUNT]);
  },
);
