import { expect, inject, it } from "vitest";
import { awaitReport, digestsIn, type Entry, submit, tarOf } from "../support/extraction.ts";
import { startGateway } from "../support/gateway.ts";
import { md5 } from "../support/scene.ts";
import { scratchFolder } from "../support/scratch.ts";

// Swift takes five times as long over a file.
const COUNT = inject("originKind") === "store" ? 5000 : 1000;

it(`finishes a job of ${COUNT} files after a SIGKILL halfway`, { timeout: 300_000 }, async () => {
  const files = Array.from({ length: COUNT }, (_, n): Entry => [`${n % 50}/${n}.txt`, `file ${n}`]);
  using data = scratchFolder();
  await using first = await startGateway({ data: data.path });
  const submitter = await first.login();
  const { name } = await submitter.container();
  const job = await submit(submitter, name, await tarOf(...files));
  const halfway = await awaitReport(
    first,
    submitter,
    job,
    (report) => report["Number Files Created"] >= COUNT / 2,
  );
  await first.kill();
  expect(halfway["Response Status"]).toBe("202 Accepted");

  await using second = await startGateway({ data: data.path });
  const session = await second.login();
  expect(await awaitReport(second, session, job)).toMatchObject({
    "Number Files Created": COUNT,
    "Response Status": "201 Created",
  });
  expect(await digestsIn(session, name)).toEqual(
    Object.fromEntries(files.map(([file, body]) => [file, md5(body)])),
  );
});
