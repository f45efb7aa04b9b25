import type { Stage } from "./stage.ts";

export interface Timing {
  rounds: number;
  seconds: number;
}

export interface Scenario {
  /** What picks it on the command line. */
  name: string;
  title: string;
  /** Too long for a run of everything: it runs only when it is named. */
  onRequest?: true;
  /** Gives its results as Markdown. A wrong answer is thrown; a missed target is only reported. */
  run(stage: Stage, timing: Timing): Promise<string>;
}
