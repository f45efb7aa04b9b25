import type { InContainer } from "../address/path.ts";
import type { Control } from "../control/control.ts";
import type { Origin } from "../origin/origin.ts";
import type { CacheSettings } from "../settings.ts";
import { Domains } from "./domains.ts";
import { Folders } from "./folders.ts";
import { Generations } from "./generations.ts";
import { Links } from "./links.ts";
import { ObjectCache } from "./objects.ts";
import { Outage } from "./outage.ts";
import { Ownership } from "./ownership.ts";
import { Policies } from "./policies.ts";
import { Users } from "./users.ts";

/** Everything that an isolate remembers of the origin and of the gateway's records. */
export class EdgeCache {
  readonly generations: Generations;
  readonly policies: Policies;
  readonly objects: ObjectCache;
  readonly folders: Folders;
  readonly links: Links;
  readonly users: Users;
  readonly ownership: Ownership;
  readonly domains: Domains;

  constructor(origin: Origin, control: Control, settings: CacheSettings) {
    const outage = new Outage();
    this.generations = new Generations(control);
    this.policies = new Policies(origin, this.generations, outage, settings);
    this.objects = new ObjectCache(origin, this.generations, outage, settings);
    this.folders = new Folders(origin, this.generations);
    this.links = new Links(origin, control, this.generations);
    this.users = new Users(control);
    this.ownership = new Ownership(origin);
    this.domains = new Domains(control);
  }

  /** Has every isolate check all that it holds of a container with the origin again. */
  purge(place: InContainer): Promise<void> {
    this.policies.forgetAccount(place.account);
    this.policies.forgetContainer(place);
    return this.generations.raise(place, "settings");
  }
}
