import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const SWIFT_PACKAGES: readonly string[] = [
  "swift",
  "swift-account",
  "swift-container",
  "swift-object",
  "swift-proxy",
  "memcached",
];

/** Installs those of the packages that are missing, without starting their services. */
export function installDebianPackages(names: readonly string[]): void {
  if (!existsSync("/etc/debian_version")) {
    console.error(`This is not Debian, so these are taken as installed: ${names.join(", ")}.`);
    return;
  }
  const missing = names.filter((name) => !isInstalled(name));
  if (missing.length === 0) return;

  console.error(`Installing ${missing.join(", ")}…`);
  asRoot("apt-get", "update", "-qq");
  using _policy = forbidServices();
  asRoot(
    ...["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "install", "-y", "-qq"],
    "--no-install-recommends",
    // Slim images leave out /usr/share/doc, and a documentation tree is among the test data.
    ...["-o", "Dpkg::Options::=--path-include=/usr/share/doc/*"],
    ...["-o", "Dpkg::Options::=--force-unsafe-io"],
    ...missing,
  );
}

function isInstalled(name: string): boolean {
  const { stdout } = spawnSync("dpkg-query", ["--status", name], { encoding: "utf8" });
  return stdout.includes("Status: install ok installed");
}

/** Debian's way to say "start nothing". A policy that the machine already has is left in charge. */
function forbidServices(): Disposable | undefined {
  const policy = "/usr/sbin/policy-rc.d";
  if (existsSync(policy)) return undefined;

  const folder = mkdtempSync(join(tmpdir(), "swiftgate-"));
  writeFileSync(join(folder, "policy"), "#!/bin/sh\nexit 101\n");
  asRoot("install", "--mode=755", join(folder, "policy"), policy);
  rmSync(folder, { recursive: true });
  return { [Symbol.dispose]: () => asRoot("rm", policy) };
}

function asRoot(...words: string[]): void {
  const [command = "", ...args] = process.getuid?.() === 0 ? words : ["sudo", ...words];
  // Standard output is for the caller's results.
  execFileSync(command, args, { stdio: ["inherit", process.stderr, "inherit"] });
}
