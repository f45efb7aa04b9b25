import { DurableObject } from "cloudflare:workers";

export class ExtractionJob extends DurableObject<unknown> {}
