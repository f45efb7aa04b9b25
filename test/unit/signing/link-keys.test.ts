import { expect, it } from "vitest";
import { linkKey } from "../../../src/signing/link-keys.ts";

it("makes a link key as the published vector says", () => {
  expect(linkKey("12345", "/container/object")).toBe("f30347c39b1f67ca5a4dabf265de536df6502609");
});
