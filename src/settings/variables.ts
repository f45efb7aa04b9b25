import { SettingsError } from "../errors.ts";

export type Variables = Readonly<Record<string, unknown>>;

export function required(env: Variables, name: string, meaning: string): string {
  const value = text(env, name);
  if (value === undefined) throw new SettingsError(`${name} is not set. Set it to ${meaning}.`);
  return value;
}

export function count(env: Variables, name: string, usual: number, least: number): number {
  const value = text(env, name) ?? String(usual);
  if (/^\d{1,9}$/.test(value) && Number(value) >= least) return Number(value);
  throw new SettingsError(
    `${name} is ${JSON.stringify(value)}. Give a whole number from ${least} up, such as ${usual}.`,
  );
}

export function list(env: Variables, name: string): string[] {
  return String(env[name] ?? "").match(/[^\s,]+/g) ?? [];
}

export function text(env: Variables, name: string): string | undefined {
  const value = env[name] ?? "";
  if (typeof value === "object") throw new SettingsError(`${name} must be a string.`);
  // Secrets piped from a file or an editor end in a line break.
  const trimmed = String(value).trim();
  if (/[\r\n\0]/.test(trimmed)) {
    throw new SettingsError(`${name} must be a single line.`);
  }
  return trimmed === "" ? undefined : trimmed;
}
