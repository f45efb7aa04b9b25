import { randomBytes } from "node:crypto";
import { describe, expect, inject, it } from "vitest";
import { Client } from "../support/client.ts";
import { callsFor } from "../support/differential/calls.ts";
import { isKnownDifference, outcomeOf } from "../support/differential/outcome.ts";
import { sharedGateway, startGateway } from "../support/gateway.ts";
import { storeOrigin } from "../support/origins.ts";
import { newUser } from "../support/users.ts";

const RUNS = Number(process.env.DIFFERENTIAL_RUNS ?? 4);
const CALLS_PER_RUN = 60;

describe.runIf(inject("origin").kind === "swift")("beside a real Swift", () => {
  it("the gateway answers random calls alike, on either origin", {
    timeout: RUNS * 15_000,
  }, async () => {
    const gateway = sharedGateway();
    const { env, owner } = storeOrigin();
    await using store = await startGateway({ env });
    // Swift gets an account of its own, so that all three can use the same names.
    const swift = await new Client(gateway.swift?.port ?? 0, gateway.stranger).login();
    const [onGateway, inStore] = [await gateway.login(), await store.login(owner)];

    let successes = 0;
    for (let seed = 1; seed <= RUNS; seed++) {
      const run = randomBytes(6).toString("hex");
      const user = await newUser(gateway, onGateway, { W: `${run}-A,${run}-B` });
      for (const [index, call] of (await callsFor(seed, CALLS_PER_RUN)).entries()) {
        // An additional user reaches Swift with the gateway's credential, by other code.
        const asUser = seed % 2 === 0 && /^RUN-.\//.test(call.path);
        const sessions = [swift, asUser ? user.session : onGateway, inStore];
        const [expected, onSwift, onStore] = await Promise.all(
          sessions.map((session) => outcomeOf(session, run, call)),
        );
        const label = `seed ${seed}, call ${index}: ${JSON.stringify(call).slice(0, 300)}`;
        if (!isKnownDifference(expected, onSwift)) {
          expect.soft(onSwift, `on Swift, ${label}`).toEqual(expected);
        }
        if (!isKnownDifference(expected, onStore)) {
          expect.soft(onStore, `on the store, ${label}`).toEqual(expected);
        }
        if (expected.status < 300) successes++;
      }
    }
    // Three refusals of everything would agree too.
    expect(successes).toBeGreaterThan((RUNS * CALLS_PER_RUN) / 2);
  });
});
