import { Hono } from "hono";
import type { App } from "../arrival.ts";

export const certificates: Hono<App> = new Hono<App>();
