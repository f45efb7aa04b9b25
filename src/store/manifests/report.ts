import { encodeNames } from "../../address/path.ts";
import { escapeXml } from "../../listing/answer.ts";
import type { ListingType } from "../../listing/request.ts";
import type { Fault } from "../../objects/verify-segments.ts";

/** How a manifest's PUT went, for an answer whose status cannot say it all. */
export interface Report {
  /** By their labels, as in `Response Status`. */
  readonly fields: Readonly<Record<string, string>>;
  readonly faults: readonly Fault[];
}

export function renderReport(type: ListingType, report: Report): string {
  const fields = Object.entries(report.fields);
  const faults = report.faults.map(([name, cause]): Fault => [encodeNames(name), cause]);
  switch (type) {
    case "text/plain":
      return lines([
        ...fields.map((field) => field.join(": ")),
        "Errors:",
        ...faults.map((fault) => fault.join(", ")),
      ]);
    case "application/json":
      return JSON.stringify({ ...report.fields, Errors: faults });
    case "application/xml":
    case "text/xml":
      return lines([
        "<upload>",
        ...fields.map(([label, value]) => element(label.toLowerCase().replace(" ", "_"), value)),
        "<errors>",
        ...faults.map(
          ([name, cause]) => `<object>${element("name", name)}${element("status", cause)}</object>`,
        ),
        "</errors>",
        "</upload>",
      ]);
  }
}

function element(tag: string, text: string): string {
  return `<${tag}>${escapeXml(text)}</${tag}>`;
}

function lines(texts: readonly string[]): string {
  return `${texts.join("\n")}\n`;
}
