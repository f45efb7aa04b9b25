import { expect, it } from "vitest";
import { deriveKey, openToken, sealToken } from "../../../src/signing/tokens.ts";

const key = deriveKey("a long enough secret", "tokens");
const live = { claims: { token: "AUTH_tk123" }, expires: 4102444800 };

it("opens what it sealed, and shows none of it", async () => {
  const token = await sealToken(key, live);
  expect(await openToken(key, token)).toEqual(live);
  const parts = token.split(".").map((part) => Buffer.from(part, "base64url").toString());
  expect(parts.join()).not.toContain("AUTH_tk123");
});

it("refuses a token that is expired, cut, or sealed for another purpose", async () => {
  const token = await sealToken(key, live);
  expect(await openToken(key, await sealToken(key, { ...live, expires: 1 }))).toBeUndefined();
  expect(await openToken(key, token.slice(0, -4))).toBeUndefined();
  expect(await openToken(key, "SG1_é.é.é.é.é")).toBeUndefined();
  expect(await openToken(deriveKey("a long enough secret", "other"), token)).toBeUndefined();
});
