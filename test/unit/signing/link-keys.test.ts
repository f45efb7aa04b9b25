import { expect, it } from "vitest";
import { linkKey } from "../../../src/signing/link-keys.ts";
import { issuePass, passOpens } from "../../../src/signing/pass.ts";

it("makes a link key as the published vector says", () => {
  expect(linkKey("12345", "/container/object")).toBe("f30347c39b1f67ca5a4dabf265de536df6502609");
});

it("lets a pass open its own lock until it expires, and nothing else", () => {
  const key = new Uint8Array(32);
  const pass = issuePass(key, "link 1", 1000);
  expect(passOpens(key, "link 1", pass, 999)).toBe(true);
  expect(passOpens(key, "link 1", pass, 1000)).toBe(false);
  expect(passOpens(key, "link 2", pass, 999)).toBe(false);
  expect(passOpens(key, "link 1", pass.replace("1000", "2000"), 999)).toBe(false);
});
