import { createApp } from "../src/app.ts";

export { CertificateRecord } from "../src/certificates/certificate-record.ts";
export { AccountRecord } from "../src/control/account-record.ts";
export { ContainerRecord } from "../src/control/container-record.ts";
export { DomainRecord } from "../src/control/domain-record.ts";
export { UsersRecord } from "../src/control/users-record.ts";
export { VisitorRecord } from "../src/control/visitor-record.ts";
export type { Bindings } from "../src/gateway.ts";
export { ExtractionJob } from "../src/jobs/extraction-job.ts";
export { LogExports } from "../src/jobs/log-exports.ts";
export { AccountLog } from "../src/logs/account-log.ts";
export { LogSegment } from "../src/logs/segment.ts";
export { StoreAccount } from "../src/store/account-object.ts";
export { StoreContainer } from "../src/store/container-object.ts";

export default createApp({
  // Cloudflare's edge sets this header, and overwrites what a visitor sent.
  clientAddress: (request) => request.headers.get("CF-Connecting-IP") ?? undefined,
});
