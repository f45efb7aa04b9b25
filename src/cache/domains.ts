import type { InContainer } from "../address/path.ts";
import type { Control } from "../control/control.ts";
import { BUDGET, textSize } from "./budget.ts";
import { Recent } from "./recent.ts";

/** Which container each attached domain belongs to. */
export class Domains {
  readonly #control: Control;
  readonly #recent = new Recent<InContainer | undefined>(BUDGET.domains, (place) =>
    textSize(Object.values(place ?? {})),
  );

  constructor(control: Control) {
    this.#control = control;
  }

  containerAt(domain: string): InContainer | undefined | Promise<InContainer | undefined> {
    return this.#recent.get(domain, async () => {
      const place = await this.#control.domain(domain, (record) => record.container());
      return place && { account: place.account, container: place.container };
    });
  }

  forget(domain: string): void {
    this.#recent.forget(domain);
  }
}
