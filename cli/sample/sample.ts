import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { signTempUrl } from "../../src/signing/temp-url.ts";
import type { Credentials } from "../environment.ts";
import { CommandError } from "../errors.ts";
import { logIn, type Payload, type Session } from "./session.ts";

export interface SampleLink {
  label: string;
  href: string;
}

const KEY_HEADER = "X-Container-Meta-Temp-URL-Key";
const PRIVATE_FILE = "private/letter.txt";
const LINK_SECONDS = 24 * 60 * 60;

/** Makes a site, a public folder and a private file, as any Swift client could. */
export async function createSample(url: string, owner: Credentials): Promise<void> {
  const session = await logIn(url, owner);
  if (!session) throw new CommandError("Cannot make the sample: the gateway refused the login.");

  const containers: Record<string, Record<string, string>> = {
    site: {
      "X-Container-Meta-Type": "public",
      "X-Container-Meta-Web-Index": "index.html",
      "X-Container-Meta-Web-404-Page": "/404.html?404",
    },
    files: { "X-Container-Meta-Type": "public", "X-Container-Meta-Web-Listings": "on" },
    private: { [KEY_HEADER]: randomBytes(32).toString("hex") },
  };
  for (const [name, headers] of Object.entries(containers)) await put(session, name, { headers });

  // The build copies the `containers` folder here.
  const root = join(import.meta.dirname, "sample");
  for (const entry of readdirSync(root, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const file = join(entry.parentPath, entry.name);
    await put(session, relative(root, file).replaceAll(sep, "/"), { body: readFileSync(file) });
  }
}

/** Links to whatever the owner has left of the sample. */
export async function sampleLinks(url: string, owner: Credentials): Promise<SampleLink[]> {
  const session = await logIn(url, owner);
  if (!session) return [];

  const links: SampleLink[] = [
    { label: "Site", href: `${session.storageUrl}/site/` },
    { label: "Listing", href: `${session.storageUrl}/files/` },
  ];
  const key = (await session.send("HEAD", "private")).headers.get(KEY_HEADER);
  if (key)
    links.push({ label: "Signed link", href: sign(`${session.storageUrl}/${PRIVATE_FILE}`, key) });

  const answers = await Promise.all(
    links.map(({ href }) => fetch(href, { method: "HEAD", redirect: "manual" })),
  );
  return links.filter((_, index) => answers[index]?.ok);
}

function sign(href: string, key: string): string {
  const expires = Math.floor(Date.now() / 1000) + LINK_SECONDS;
  const signature = signTempUrl({ key, method: "GET", expires, path: new URL(href).pathname });
  return `${href}?temp_url_sig=${signature}&temp_url_expires=${expires}&inline`;
}

async function put(session: Session, path: string, payload: Payload): Promise<void> {
  const answer = await session.send("PUT", path, payload);
  const reason = await answer.text();
  if (!answer.ok) {
    throw new CommandError(`Cannot make the sample: PUT ${path} gave ${answer.status}. ${reason}`);
  }
}
