import type { Session } from "../../test/support/client.ts";

/** A server on loopback that is measured. */
export interface Contender {
  name: string;
  port: number;
  /** The processes whose memory counts as its own. */
  pids: readonly number[];
}

/** One that speaks the Swift API, with the owner logged in. */
export interface SwiftContender extends Contender {
  session: Session;
}
