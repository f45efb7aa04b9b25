import { Client } from "../../test/support/client.ts";
import { type LargeObject, roundTrip } from "../../test/support/large-body.ts";
import { storeOrigin } from "../../test/support/origins.ts";
import type { SwiftContender } from "../contenders/contender.ts";
import { figure, markdownTable, type Row, verdict } from "../markdown.ts";
import { growthOf, ORIGINS } from "../measure/growth.ts";
import type { Scenario } from "../scenario.ts";

const MAX_GROWTH = 100;

export const largeObject: Scenario = {
  name: "large-object",
  title: "Memory while 2 GiB go up and down",
  async run(stage) {
    const rows: Row[] = [];
    for (const origin of ORIGINS) {
      for (const framing of ["Content-Length", "chunked"] as const) {
        const growth = await growthOf(stage, origin, {
          warmUp: (gateway) => upAndDown(gateway, { framing, mebibytes: 1 }),
          run: (gateway) => upAndDown(gateway, { framing, mebibytes: 2048 }),
        });
        const target = verdict(`under ${MAX_GROWTH}`, growth < MAX_GROWTH);
        rows.push({ origin, upload: framing, "growth (MB)": figure(growth), target });
      }
    }
    return markdownTable(rows);
  },
};

async function upAndDown({ port, session }: SwiftContender, object: LargeObject): Promise<void> {
  const { sent, received } = await roundTrip(
    new Client(port, storeOrigin().owner),
    session,
    object,
  );
  if (sent.md5 !== received.md5) throw new Error("The object came back changed.");
}
