import type { Context, MiddlewareHandler } from "hono";
import { parseTarget } from "../address/target.ts";
import { CacheReport } from "../cache/report.ts";
import { type Bindings, gatewayFor } from "../gateway.ts";
import type { Arrival, Platform } from "../visit.ts";

export interface App {
  Bindings: Bindings;
  Variables: { arrival: Arrival };
}

export type AppContext = Context<App>;

/** The first step of every request. It also gives every answer a request id. */
export function arrive(platform: Platform): MiddlewareHandler<App> {
  return async (c, next) => {
    const gateway = gatewayFor(c.env);
    const request = c.req.raw;
    const url = platform.endedTls?.(request)
      ? request.url.replace(/^http:/, "https:")
      : request.url;
    const target = parseTarget(url, gateway.settings);
    const report = new CacheReport();
    const { era } = gateway.cache.replays;
    c.set("arrival", { gateway, platform, request, target, report, era });
    await next();

    const { status, headers } = c.res;
    if (status < 400) headers.set("X-Trans-Id", newRequestId());
    // A refusal says nothing of the cache, which would tell what exists.
    if (report.header !== undefined && status !== 401) headers.set("Cache-Status", report.header);
  };
}

export function newRequestId(): string {
  return `tx${crypto.randomUUID()}`;
}
