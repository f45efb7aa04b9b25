import type { Context, MiddlewareHandler } from "hono";
import { parseTarget } from "../address/target.ts";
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
    const target = parseTarget(request.url, gateway.settings);
    c.set("arrival", { gateway, platform, request, target });
    await next();
    if (c.res.status < 400) c.res.headers.set("X-Trans-Id", newRequestId());
  };
}

export function newRequestId(): string {
  return `tx${crypto.randomUUID()}`;
}
