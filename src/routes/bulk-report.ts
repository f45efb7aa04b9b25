import { STATUS_CODES } from "node:http";
import { parseAccept } from "hono/utils/accept";

/** The outcome of many operations in one request, as Swift's bulk middleware reports it. */
export interface BulkReport {
  /** The root element in XML. */
  readonly operation: "extract" | "delete";
  /** By their labels, as in `Number Files Created`. */
  readonly counts: Readonly<Record<string, number>>;
  readonly status: number;
  readonly message: string;
  readonly failures: readonly { readonly name: string; readonly status: number }[];
}

type Fields = [label: string, value: string | number][];
type Errors = readonly (readonly [name: string, cause: string])[];

const MEDIA_TYPES = ["text/plain", "application/json", "application/xml", "text/xml"] as const;
type MediaType = (typeof MEDIA_TYPES)[number];

/** Always a 200: clients look for the real status in the body. */
export function bulkAnswer(request: Request, report: BulkReport): Response {
  const fields: Fields = [
    ...Object.entries(report.counts),
    ["Response Body", report.message],
    ["Response Status", statusLine(report.status)],
  ];
  const errors: Errors = report.failures.map(({ name, status }) => [name, statusLine(status)]);
  return answer(request, 200, report.operation, fields, errors);
}

/** Refuses a manifest, with what is wrong with each of its segments. */
export function faultsAnswer(request: Request, faults: Errors): Response {
  return answer(request, 400, "upload", [], faults);
}

function answer(
  request: Request,
  status: number,
  root: string,
  fields: Fields,
  errors: Errors,
): Response {
  const type = preferredType(request);
  const escaped: Errors = errors.map(([name, cause]) => [
    encodeURIComponent(name).replaceAll("%2F", "/"),
    cause,
  ]);
  return new Response(render(type, root, fields, escaped), {
    status,
    headers: {
      "Content-Type": `${type}; charset=utf-8`,
      "Cache-Control": "no-store",
      "X-Content-Type-Options": "nosniff",
    },
  });
}

/** The work has been done by now, so a client that accepts none of them still gets text. */
function preferredType({ headers }: Request): MediaType {
  for (const { type, q } of parseAccept(headers.get("Accept")?.toLowerCase() ?? "")) {
    const offered = MEDIA_TYPES.find((offer) =>
      [offer, offer.replace(/\/.*/, "/*"), "*/*"].includes(type),
    );
    if (offered !== undefined && q > 0) return offered;
  }
  return "text/plain";
}

function render(type: MediaType, root: string, fields: Fields, errors: Errors): string {
  switch (type) {
    case "text/plain":
      return lines([
        ...fields.map((field) => field.join(": ")),
        "Errors:",
        ...errors.map((error) => error.join(", ")),
      ]);
    case "application/json":
      return JSON.stringify({ ...Object.fromEntries(fields), Errors: errors });
    case "application/xml":
    case "text/xml":
      return asXml(root, fields, errors);
  }
}

function asXml(root: string, fields: Fields, errors: Errors): string {
  return lines([
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<${root}>`,
    ...fields.map(([label, value]) => element(label.toLowerCase().replaceAll(" ", "_"), value)),
    "<errors>",
    ...errors.map(
      ([name, status]) => `<object>${element("name", name)}${element("status", status)}</object>`,
    ),
    "</errors>",
    `</${root}>`,
  ]);
}

function element(tag: string, value: string | number): string {
  return `<${tag}>${`${value}`.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</${tag}>`;
}

function lines(texts: readonly string[]): string {
  return `${texts.join("\n")}\n`;
}

function statusLine(status: number): string {
  return `${status} ${STATUS_CODES[status] ?? "Error"}`;
}
