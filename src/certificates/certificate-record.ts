import { DurableObject } from "cloudflare:workers";

export class CertificateRecord extends DurableObject<unknown> {}
