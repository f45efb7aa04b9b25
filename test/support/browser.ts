import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, chromium } from "playwright-core";

/** A Chromium to which every host name and port is the gateway, so it can reach nothing else. */
export function launchBrowser(gatewayPort: number): Promise<Browser> {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? findOnPath("chromium"),
    args: [
      `--host-resolver-rules=MAP * 127.0.0.1:${gatewayPort}`,
      "--no-proxy-server",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-quic",
      "--disable-sync",
    ],
  });
}

function findOnPath(name: string): string {
  const folders = process.env.PATH?.split(delimiter) ?? [];
  const path = folders.map((folder) => join(folder, name)).find(existsSync);
  if (!path) throw new Error(`There is no ${name} on PATH. Set CHROMIUM to the browser's path.`);
  return path;
}
