import { Hono } from "hono";
import type { App } from "../arrival.ts";

export const keystone: Hono<App> = new Hono<App>();
