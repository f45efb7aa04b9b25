import type { InContainer } from "../address/path.ts";
import type { Control } from "../control/control.ts";
import { BUDGET, textSize } from "./budget.ts";
import { Recent } from "./recent.ts";
import type { Sources } from "./sources.ts";

/** Which container each attached domain belongs to. */
export class Domains {
  readonly #control: Control;
  readonly #recent: Recent<InContainer | undefined>;

  constructor(sources: Sources) {
    this.#control = sources.control;
    this.#recent = new Recent(sources, BUDGET.domains, (place) =>
      textSize(Object.values(place ?? {})),
    );
  }

  containerAt(domain: string): InContainer | undefined | Promise<InContainer | undefined> {
    return this.#recent.get(domain, async (share) => {
      const place = await share(`domain ${domain}`, () =>
        this.#control.domain(domain, (record) => record.container()),
      );
      return place && { account: place.account, container: place.container };
    });
  }

  forget(domain: string): void {
    this.#recent.forget(domain);
  }
}
