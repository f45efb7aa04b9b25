import type { Order, Progress, Verdict } from "../../jobs/extraction/order.ts";
import { bulkAnswer } from "../bulk-report.ts";

export function reportAnswer(
  request: Request,
  { folder }: Order,
  progress: Progress,
  verdict: Verdict,
): Response {
  return bulkAnswer(request, {
    operation: "extract",
    counts: { "Number Files Created": progress.created },
    ...verdict,
    failures: progress.failures.map(({ name, status }) => ({ name: folder + name, status })),
  });
}
