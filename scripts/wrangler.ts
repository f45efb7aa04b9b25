import { handOver } from "../bin/hand-over.js";

// wrangler.toml turns the metrics off too, but is read later. The banner would ask npm for news.
process.env.WRANGLER_SEND_METRICS = "false";
process.env.WRANGLER_HIDE_BANNER = "true";

const wrangler = "node_modules/wrangler/bin/wrangler.js";
handOver(process.execPath, [wrangler, ...process.argv.slice(2)]);
