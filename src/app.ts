import { Hono } from "hono";
import { routedPath } from "./address/target.ts";
import type { Bindings } from "./gateway.ts";
import { type App, arrive } from "./routes/arrival.ts";
import { certificates } from "./routes/certificates/certificates.ts";
import { listDomains } from "./routes/domains.ts";
import { extractionStatus } from "./routes/extract/extract.ts";
import { answerFailure } from "./routes/failure.ts";
import { keystone } from "./routes/keystone/keystone.ts";
import { checkLink } from "./routes/link-check.ts";
import { logInLegacy, logInV1 } from "./routes/login.ts";
import { exportLogs, listLogExports } from "./routes/logs.ts";
import { purgeList, purgeStatus } from "./routes/purge/purge.ts";
import { replay } from "./routes/replay.ts";
import { healthcheck, info } from "./routes/service.ts";
import { prepareToStop } from "./routes/stopping.ts";
import { storage } from "./routes/storage.ts";
import { issueTemporaryToken, revokeTemporaryTokens } from "./routes/users/temporary-tokens.ts";
import { users } from "./routes/users/users.ts";
import type { Platform } from "./visit.ts";

export function createApp(platform: Platform): Hono<App> {
  const app = new Hono<App>({ getPath: routedPath });
  app.onError(answerFailure);
  app.use(arrive(platform));

  // Every path on an account host or an attached domain is storage.
  app.use((c, next) => (c.get("arrival").target.host.kind === "api" ? next() : storage(c)));

  app.get("/healthcheck", healthcheck);
  app.post("/healthcheck", prepareToStop);
  app.get("/info", info);

  app.get("/", logInLegacy);
  app.get("/auth/v1.0", logInV1);
  app.route("/", keystone);

  app.get("/v1/extract-archive/:id", extractionStatus);
  app.get("/v1/temptokens", issueTemporaryToken);
  app.delete("/v1/temptokens", revokeTemporaryTokens);
  app.route("/v1/users", users);
  app.route("/users", users);
  app.post("/v1/check-link", checkLink);
  app.post("/v1/logs", exportLogs);
  app.get("/v1/logs", listLogExports);
  app.get("/v1/domains", listDomains);
  app.route("/v1/ssl", certificates);
  app.on(["PURGE", "POST"], "/v1/cdn", purgeList);
  app.get("/v1/cdn/:id", purgeStatus);

  app.all("*", storage);

  // A busy download is answered before any of this.
  const route = app.fetch;
  app.fetch = (request, env, context) =>
    replay(platform, request, env as Bindings) ?? route(request, env, context);
  return app;
}
