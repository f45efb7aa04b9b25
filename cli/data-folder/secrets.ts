import { readFileSync, renameSync, writeFileSync } from "node:fs";
import * as v from "valibot";
import { CommandError, errorCode } from "../errors.ts";

const VERSION = 1;

const Text = v.pipe(v.string(), v.nonEmpty());
const SecretsFile = v.object({
  version: v.literal(VERSION),
  tokenSecret: v.optional(Text),
  certificateSecret: v.optional(Text),
  owner: v.optional(v.object({ user: Text, key: Text })),
});

export type Secrets = Omit<v.InferOutput<typeof SecretsFile>, "version">;

export function readSecrets(file: string): Secrets {
  let content: unknown;
  try {
    content = JSON.parse(readFileSync(file, "utf8"));
  } catch (error) {
    if (errorCode(error) === "ENOENT") return {};
    // A parser's message quotes the text, which is secret.
    if (error instanceof SyntaxError) throw damaged(file);
    throw new CommandError(`Cannot read ${file} (${errorCode(error)}). Check its permissions.`);
  }

  if (v.is(SecretsFile, content)) return content;
  if (v.is(v.object({ version: v.pipe(v.number(), v.gtValue(VERSION)) }), content)) {
    throw new CommandError(`${file} was written by a newer swiftgate. Upgrade this one.`);
  }
  throw damaged(file);
}

/** Whole or not at all, and never readable by others. */
export function writeSecrets(file: string, secrets: Secrets): void {
  const draft = `${file}.new`;
  const text = `${JSON.stringify({ version: VERSION, ...secrets }, null, 2)}\n`;
  try {
    writeFileSync(draft, text, { mode: 0o600, flush: true });
    renameSync(draft, file);
  } catch (error) {
    throw new CommandError(`Cannot write ${file} (${errorCode(error)}).`);
  }
}

function damaged(file: string): CommandError {
  return new CommandError(
    `${file} is damaged. Restore it from a backup, or delete it to have new secrets made, ` +
      "which logs everyone out and makes uploaded certificates unusable.",
  );
}
