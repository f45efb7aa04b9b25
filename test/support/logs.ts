import { setTimeout as sleep } from "node:timers/promises";
import type { Client, Session } from "./client.ts";
import { manage } from "./users.ts";

export const ALL_TIME = {
  "X-Start-Time": "2016-02-02 09:00:00",
  "X-End-Time": "2100-01-01 00:00:00",
};

/** Runs an export to its end, and gives the job. */
async function exportLog(
  gateway: Client,
  owner: Session,
  headers: Record<string, string> = ALL_TIME,
) {
  const { id } = (await manage(gateway, owner, "/v1/logs", { method: "POST", headers })).json() as {
    id: string;
  };
  for (let polls = 0; polls < 600; polls++) {
    const jobs = (await manage(gateway, owner, "/v1/logs?format=json")).json() as {
      id: string;
      state: string;
      files: string[];
      lines: number;
    }[];
    const job = jobs.find((each) => each.id === id);
    if (job?.state === "done") return job;
    if (job?.state === "failed") throw new Error(JSON.stringify(job));
    await sleep(250);
  }
  throw new Error("The export did not end.");
}

export async function exportedLines(
  gateway: Client,
  owner: Session,
  headers?: Record<string, string>,
) {
  const { files } = await exportLog(gateway, owner, headers);
  const texts = await Promise.all(files.map(async (file) => (await owner.request(file)).text));
  return texts
    .join("")
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
