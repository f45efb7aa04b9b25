import { ANONYMOUS, type TokenGrant } from "../../access/grant.ts";
import { readsByOwnRight } from "../../access/own-right.ts";
import { uncachedObjectsFor } from "../../access/reach.ts";
import { allows } from "../../access/rules.ts";
import { fitsIn, type InContainer, MAX_CONTAINER_NAME_BYTES } from "../../address/path.ts";
import { forbidden, HttpError } from "../../errors.ts";
import type { ShareTerms } from "../../links/terms.ts";
import { readObject } from "../../objects/read.ts";
import type { ObjectSource } from "../../objects/source.ts";
import type { Caller } from "../../visit.ts";

/**
 * The containers that a new link may lead into: those that its target draws on today, as far as its
 * maker may read them. Whoever rewrites the target later cannot steer the link anywhere else.
 */
export async function reachOfLink(
  maker: Caller<TokenGrant>,
  { target }: ShareTerms,
): Promise<string[]> {
  const reach: string[] = [];
  const consider = async (container: string): Promise<void> => {
    if (await readsByOwnRight(maker, { account: target.account, container })) reach.push(container);
  };
  await consider(target.container);
  if (reach.length === 0 && !(await allows({ ...maker, grant: ANONYMOUS }, "read", target))) {
    throw forbidden("A link can point only at what its maker may read.");
  }

  // This is where Swift's clients put the segments of a large object, now or later.
  const others = new Set([`${target.container}_segments`]);
  if (target.kind === "object") {
    const note = ({ account, container }: InContainer): unknown =>
      account === target.account && others.add(container);
    await readObject(traced(uncachedObjectsFor(maker), note), target, "headers").catch(
      (error: unknown) => {
        // A target that is broken today may be mended tomorrow.
        if (!(error instanceof HttpError) || error.status >= 500) throw error;
      },
    );
  }
  others.delete(target.container);
  for (const container of others) {
    if (fitsIn(container, MAX_CONTAINER_NAME_BYTES)) await consider(container);
  }
  return reach;
}

function traced(source: ObjectSource, note: (place: InContainer) => unknown): ObjectSource {
  const noted = <Place extends InContainer>(place: Place): Place => {
    note(place);
    return place;
  };
  return {
    fetch: (path, intent) => source.fetch(noted(path), intent),
    segments: (manifest, container, prefix) => source.segments(manifest, noted(container), prefix),
    admit: (container) => source.admit(noted(container)),
  };
}
