import {
  MAX_ACCOUNT_NAME_BYTES,
  MAX_CONTAINER_NAME_BYTES,
  MAX_OBJECT_NAME_BYTES,
} from "../address/path.ts";

export function healthcheck(): Response {
  return new Response("OK", { headers: { "Cache-Control": "no-store" } });
}

/** Swift's capabilities document, for what the gateway offers on either origin. */
export function info(): Response {
  const capabilities = {
    swift: {
      version: "2.30.0",
      max_account_name_length: MAX_ACCOUNT_NAME_BYTES,
      max_container_name_length: MAX_CONTAINER_NAME_BYTES,
      max_object_name_length: MAX_OBJECT_NAME_BYTES,
      max_file_size: 5 * 1024 ** 3 + 2,
      max_meta_count: 90,
      max_meta_name_length: 128,
      max_meta_value_length: 256,
      max_meta_overall_size: 4096,
      max_header_size: 8192,
      account_listing_limit: 10_000,
      container_listing_limit: 10_000,
      strict_cors_mode: true,
    },
    tempurl: {
      methods: ["GET", "HEAD", "PUT", "POST", "DELETE"],
      allowed_digests: ["sha1", "sha256", "sha512"],
      outgoing_remove_headers: ["x-object-meta-*"],
      outgoing_allow_headers: ["x-object-meta-public-*"],
    },
    staticweb: {},
  };
  return Response.json(capabilities, { headers: { "Access-Control-Allow-Origin": "*" } });
}
