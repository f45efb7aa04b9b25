import { expect, test } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { roundTrip } from "../support/large-body.ts";

const gateway = sharedGateway();

test.for(["Content-Length", "chunked"] as const)(
  "carries 2 GiB up (%s) and down intact",
  { timeout: 900_000 },
  async (framing) => {
    const trip = await roundTrip(gateway, await gateway.login(), { mebibytes: 2048, framing });

    expect(trip.received).toEqual({ bytes: 2 ** 31, md5: trip.sent.md5 });
    expect(trip.etag).toBe(trip.sent.md5);
    expect(trip.length).toBe("2147483648");
  },
);
