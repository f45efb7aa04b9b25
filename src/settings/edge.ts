import type { Variables } from "./variables.ts";

export const EDGE_SETTING_NAMES: readonly string[] = [];

export type EdgeSettings = Readonly<Record<string, never>>;

export function readEdge(_env: Variables): EdgeSettings {
  return {};
}
