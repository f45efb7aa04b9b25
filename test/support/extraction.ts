import { setTimeout } from "node:timers/promises";
import { packTar, type TarHeader } from "modern-tar";
import type { Client, Session } from "./client.ts";
import type { Answer, Body } from "./http.ts";

export interface Report {
  "Number Files Created": number;
  "Response Body": string;
  "Response Status": string;
  Errors: [name: string, status: string][];
}

export type Entry = [name: string, body: string | Uint8Array, header?: Partial<TarHeader>];

const AS_JSON = { Accept: "application/json" };

export async function tarOf(...entries: Entry[]): Promise<Buffer> {
  const members = entries.map(([name, body, header]) => ({
    header: { name, size: Buffer.byteLength(body), ...header },
    body,
  }));
  return Buffer.from(await packTar(members));
}

export function submit(session: Session, path: string, body: Body, headers = {}): Promise<Answer> {
  return session.request(`${path}?extract-archive-v2=tar`, { method: "PUT", body, headers });
}

/** The label is always `tar`, since the bytes decide. */
export async function extractNow(
  session: Session,
  path: string,
  body: Body,
  headers = {},
): Promise<Report> {
  const options = { method: "PUT", body, headers: { ...AS_JSON, ...headers } };
  return reportIn(await session.request(`${path}?extract-archive=tar`, options));
}

export function askAbout(client: Client, { token }: Session, job: Answer): Promise<Answer> {
  const headers = { ...AS_JSON, "X-Auth-Token": token };
  return client.request(`/v1/extract-archive/${job.headers.get("Extract-Id")}`, { headers });
}

/** Polls a job until its report passes the test: by default, until it has ended. */
export async function awaitReport(
  client: Client,
  session: Session,
  job: Answer,
  test = (report: Report): boolean => report["Response Status"] !== "202 Accepted",
): Promise<Report> {
  for (;;) {
    const report = reportIn(await askAbout(client, session, job));
    if (test(report)) return report;
    await setTimeout(100);
  }
}

/** Every object of a container, with the MD5 of its bytes. */
export async function digestsIn(
  session: Session,
  container: string,
): Promise<Record<string, string>> {
  const listing = await session.request(`${container}?format=json`);
  const objects = listing.json() as { name: string; hash: string }[];
  return Object.fromEntries(objects.map(({ name, hash }) => [name, hash]));
}

function reportIn(answer: Answer): Report {
  if (answer.status !== 200) throw new Error(`No report, but ${answer.status}: ${answer.text}`);
  return answer.json() as Report;
}
