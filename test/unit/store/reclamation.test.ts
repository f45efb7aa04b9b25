import { runInDurableObject } from "cloudflare:test";
import { expect, it, vi } from "vitest";
import { PART_BYTES } from "../../../src/store/bodies/transfer.ts";
import { bindings, heldBody, MIB, md5, pattern, TestAccount } from "./fixture.ts";

const bucket = bindings.STORE_BODIES;
const DAY = 24 * 60;

async function putInR2(account: TestAccount, size = 100_000): Promise<string> {
  await account.send("PUT", "c/o", { body: pattern(size) });
  const [row] = await account.sql<{ key: string }>("SELECT body_key AS key FROM objects");
  return row.key;
}

function looseBodies(account: TestAccount) {
  return account.sql<{ key: string; multipart_id: string }>("SELECT * FROM loose_bodies");
}

it("reclaims an overwritten body after the grace period, and never a live one", async () => {
  const account = await TestAccount.withContainer();
  const [old, live] = [await putInR2(account), await putInR2(account)];
  await account.alarmAfter(9);
  expect(await bucket.head(old)).not.toBeNull();
  await account.alarmAfter(2 * DAY);
  expect(await bucket.head(old)).toBeNull();
  expect(await bucket.head(live)).not.toBeNull();
  expect(await looseBodies(account)).toEqual([]);
});

it("lets a download finish after its object is deleted", async () => {
  const account = await TestAccount.withContainer();
  await putInR2(account, MIB);
  const download = await account.send("GET", "c/o");
  await account.send("DELETE", "c/o");
  await account.alarmAfter(9);
  expect(md5(await download.bytes())).toBe(md5(pattern(MIB)));
});

it("reclaims the bodies of a container that has been deleted", async () => {
  const account = await TestAccount.withContainer();
  const key = await putInR2(account);
  await account.send("DELETE", "c/o");
  await account.send("DELETE", "c");
  await account.alarmAfter(0);
  await account.alarmAfter(11);
  expect(await bucket.head(key)).toBeNull();
});

it("aborts the multipart upload of a client that hung up", async () => {
  const account = await TestAccount.withContainer();
  const { body, taken, hangUp } = heldBody(pattern(PART_BYTES + 1));
  const put = account.status("PUT", "c/o", { body });
  await taken;
  await hangUp();
  await put;
  const [{ key, multipart_id }] = await looseBodies(account);
  await account.alarmAfter(11);
  const resumed = bucket.resumeMultipartUpload(key, multipart_id);
  await expect(resumed.uploadPart(2, "x")).rejects.toThrow("10024");
  expect(await looseBodies(account)).toEqual([]);
});

it("never commits an upload that was reclaimed, and reclaims what it wrote late", async () => {
  const account = await TestAccount.withContainer();
  const { body, taken, finish } = heldBody(pattern(100_000));
  const put = account.status("PUT", "c/o", { body });
  await taken;
  const [{ key }] = await looseBodies(account);
  await account.alarmAfter(DAY + 1);
  expect(await looseBodies(account)).toEqual([]);

  await finish();
  expect(await put).toBe(408);
  expect(await account.status("HEAD", "c/o")).toBe(404);
  await account.alarmAfter(11);
  expect(await bucket.head(key)).toBeNull();
});

it("tries again when R2 fails to delete", async () => {
  const account = await TestAccount.withContainer();
  const key = await putInR2(account);
  await account.send("DELETE", "c/o");
  await runInDurableObject(account.stub(), (container) => {
    vi.spyOn(console, "error").mockImplementation(() => {});
    vi.spyOn(container.env.STORE_BODIES, "delete").mockRejectedValue(new Error("R2 is down."));
  });
  await account.alarmAfter(11).finally(() => vi.restoreAllMocks());
  expect(await bucket.head(key)).not.toBeNull();
  await account.alarmAfter(13);
  expect(await bucket.head(key)).toBeNull();
});
