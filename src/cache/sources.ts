import type { Control } from "../control/control.ts";
import type { Origin } from "../origin/origin.ts";
import type { Neighbours } from "./neighbours.ts";
import type { Replays } from "./replays.ts";

/** Where the caches get what they remember. */
export interface Sources {
  readonly origin: Origin;
  readonly control: Control;
  /** Undefined on the local server, which is a single isolate. */
  readonly neighbours?: Neighbours;
  /** Cleared whenever something is forgotten, since they were made from it. */
  readonly replays: Replays;
}
