import { ANONYMOUS, type LinkGrant, refusal, type TokenGrant } from "../../access/grant.ts";
import { readsByOwnRight } from "../../access/own-right.ts";
import { objectsFor, uncachedObjectsFor } from "../../access/reach.ts";
import { allows } from "../../access/rules.ts";
import {
  fitsIn,
  type InContainer,
  MAX_CONTAINER_NAME_BYTES,
  type ObjectPath,
  segmentsContainerOf,
} from "../../address/path.ts";
import type { SealedLink } from "../../cache/links.ts";
import type { Loan } from "../../control/seals.ts";
import { forbidden, HttpError } from "../../errors.ts";
import { type Lead, leadsOf } from "../../links/leads.ts";
import type { ShareTerms } from "../../links/terms.ts";
import { readObject } from "../../objects/read.ts";
import type { ObjectSource } from "../../objects/source.ts";
import type { Arrival, Caller } from "../../visit.ts";

/**
 * What a new link lends: what its target draws on today, as far as its maker may read that. Whoever
 * rewrites the target later cannot steer the link anywhere else.
 */
export async function loanOf(
  maker: Caller<TokenGrant>,
  { target }: ShareTerms,
): Promise<Required<Loan>> {
  const reach: string[] = [];
  const consider = async (container: string): Promise<void> => {
    if (await readsByOwnRight(maker, { account: target.account, container })) reach.push(container);
  };
  await consider(target.container);
  if (reach.length === 0 && !(await allows({ ...maker, grant: ANONYMOUS }, "read", target))) {
    throw forbidden("A link can point only at what its maker may read.");
  }

  const { containers, leads } = target.kind === "object" ? await trace(maker, target) : noTrail();
  containers.add(segmentsContainerOf(target.container));
  containers.delete(target.container);
  for (const container of containers) {
    if (fitsIn(container, MAX_CONTAINER_NAME_BYTES)) await consider(container);
  }
  return { reach, leads };
}

/** For a link that is changed but keeps its target, which someone may have rewritten meanwhile. */
export function noWiderThan(before: Loan, { reach, leads }: Required<Loan>): Loan {
  return {
    reach: reach.filter((container) => before.reach.includes(container)),
    leads: leads.filter((lead) => before.leads?.includes(lead) ?? true),
  };
}

export function grantOfLink({ path, seal }: SealedLink): LinkGrant {
  return { kind: "link", account: path.account, reach: seal.reach };
}

/** Beyond its target's container and that one's segments, a link follows only its sealed leads. */
export function objectsLentBy(arrival: Arrival, link: SealedLink<ShareTerms>): ObjectSource {
  const grant = grantOfLink(link);
  const source = objectsFor({ ...arrival, grant });
  const { container } = link.terms.target;
  const isAstray = ({ into, text }: Lead): boolean =>
    into.account === grant.account &&
    grant.reach.includes(into.container) &&
    ![container, segmentsContainerOf(container)].includes(into.container) &&
    link.seal.leads?.includes(text) === false;

  return {
    ...source,
    async fetch(path, intent) {
      const object = await source.fetch(path, intent);
      if (object === undefined || !leadsOf(path, object.headers).some(isAstray)) return object;
      object.discard?.();
      throw refusal(grant);
    },
  };
}

interface Trail {
  /** Those of the target's account. */
  readonly containers: Set<string>;
  readonly leads: string[];
}

function noTrail(): Trail {
  return { containers: new Set(), leads: [] };
}

/** Reads the target as its maker, and notes where that goes. */
async function trace(maker: Caller<TokenGrant>, target: ObjectPath): Promise<Trail> {
  const trail = noTrail();
  const source = uncachedObjectsFor(maker);
  const noted = <Place extends InContainer>(place: Place): Place => {
    if (place.account === target.account) trail.containers.add(place.container);
    return place;
  };
  const noting: ObjectSource = {
    async fetch(path, intent) {
      const object = await source.fetch(noted(path), intent);
      if (object) trail.leads.push(...leadsOf(path, object.headers).map(({ text }) => text));
      return object;
    },
    segments: (manifest, container, prefix) => source.segments(manifest, noted(container), prefix),
    admit: (container) => source.admit(noted(container)),
  };
  await readObject(noting, target, "headers").catch((error: unknown) => {
    // A target that is broken today may be mended tomorrow.
    if (!(error instanceof HttpError) || error.status >= 500) throw error;
  });
  return trail;
}
