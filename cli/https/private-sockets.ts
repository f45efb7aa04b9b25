import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CommandError, errorCode } from "../errors.ts";

/** What the relay tells workerd of a visitor. They have a meaning only on the private socket. */
export const PEER_HEADER = "Swiftgate-Peer";
export const SCHEME_HEADER = "Swiftgate-Scheme";

/** The paths of the Unix sockets between the HTTPS server and workerd. */
export interface PrivateSockets extends Disposable {
  /** Carries visitors' requests. */
  visitors: string;
  /** Hands out certificates with their keys. */
  keyring: string;
}

/** macOS has the lowest limit. */
const MAX_PATH_BYTES = 103;

/**
 * Makes a folder that only this user can enter, where a loopback port would be open to every user.
 * It is not in the data folder, whose path may be too long for a socket.
 */
export function makePrivateSockets(): PrivateSockets {
  if (process.platform === "win32") {
    throw new CommandError("--https-port needs Unix sockets. On Windows, put a proxy in front.");
  }
  const prefix = join(tmpdir(), "swiftgate-");
  if (Buffer.byteLength(join(`${prefix}XXXXXX`, "visitors")) > MAX_PATH_BYTES) {
    throw new CommandError(
      `${tmpdir()} is too long a path for a socket. Set TMPDIR to a shorter one.`,
    );
  }
  try {
    const folder = mkdtempSync(prefix);
    return {
      visitors: join(folder, "visitors"),
      keyring: join(folder, "keyring"),
      [Symbol.dispose]: () => rmSync(folder, { recursive: true, force: true }),
    };
  } catch (error) {
    throw new CommandError(`Cannot write to ${tmpdir()} (${errorCode(error)}). Set TMPDIR.`);
  }
}
