import { expect, it } from "vitest";
import {
  isSignedWith,
  parseExpiry,
  parseSignature,
  signTempUrl,
} from "../../../src/signing/temp-url.ts";

const terms = { method: "GET", expires: 4102444800, path: "/container/dir/file" };

it.each([
  ["/container/dir/file", "84263a8ee2b4701d923a895571f211dd612c8918"],
  ["/v1/SEL_10001/container/dir/file", "d29358079fe82d26a270beac36c21e22415fe74e"],
  ["/container/отчёт 1+1.pdf", "bc644102f7843e4f07c6a2472440312e6acd7e71"],
])("signs %s as the published vector says", (path, signature) => {
  expect(signTempUrl({ ...terms, path, key: "mykey", digest: "sha1" })).toBe(signature);
});

it.each(["sha1", "sha256", "sha512"])("reads a %s signature in hex and in base64", (digest) => {
  const bytes = Buffer.from(signTempUrl({ ...terms, key: "mykey", digest }), "hex");
  const forms = [
    bytes.toString("hex").toUpperCase(),
    `${digest}:${bytes.toString("base64")}`,
    `${digest}:${bytes.toString("base64").replaceAll("+", " ")}`,
    `${digest}:${bytes.toString("base64url")}`,
  ];
  for (const form of forms) {
    expect(isSignedWith("mykey", terms, parseSignature(form))).toBe(true);
    expect(isSignedWith("other", terms, parseSignature(form))).toBe(false);
  }
});

it.each([
  "",
  "abc",
  "zz".repeat(20),
  "00".repeat(16),
  `md5:${"A".repeat(27)}`,
  `sha256:${"A".repeat(27)}`,
])("finds no signature in %j", (text) => expect(parseSignature(text)).toBeUndefined());

it("reads an expiry as seconds or as a UTC time, and as nothing else", () => {
  expect(parseExpiry("4102444800")).toBe(4102444800);
  expect(parseExpiry("2100-01-01T00:00:00Z")).toBe(4102444800);
  for (const text of ["", "-1", "1e10", "0x10", "2100-01-01", "2100-13-01T00:00:00Z"]) {
    expect(parseExpiry(text)).toBeUndefined();
  }
});
