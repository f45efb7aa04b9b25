import type { Session } from "../client/session.ts";
import { CommandError } from "../errors.ts";
import { numberOf, Releases, rootOf } from "./releases.ts";
import { describeRoot, Site } from "./site.ts";

export interface RollbackOptions {
  /** By default, whatever the live release took over from. */
  readonly to?: number;
  readonly oldAssets: boolean;
}

/** Gives the root that is now live. */
export async function rollBack(
  session: Session,
  container: string,
  { to, oldAssets }: RollbackOptions,
): Promise<string> {
  const site = await Site.read(session, container);
  const releases = new Releases(session, container);
  const root = to === undefined ? await predecessor(releases, site) : rootOf(to);
  const number = numberOf(root);
  if (number !== undefined && !(await releases.record(number))?.complete) {
    throw new CommandError(`${container} has no complete release ${number}.`, "missing");
  }

  if (root !== site.root) await site.announce(root);
  const others = [site.root, ...site.fallbacks].filter((each) => each !== root);
  await site.switchTo({ root, fallbacks: oldAssets ? others : [] });
  return root;
}

async function predecessor(releases: Releases, { root }: Site): Promise<string> {
  const live = numberOf(root);
  const replaced = live === undefined ? null : (await releases.record(live))?.replaces;
  if (typeof replaced === "string") return replaced;
  throw new CommandError(`Nothing came before ${describeRoot(root)}.`, "missing");
}
