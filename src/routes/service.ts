import {
  MAX_ACCOUNT_NAME_BYTES,
  MAX_CONTAINER_NAME_BYTES,
  MAX_OBJECT_NAME_BYTES,
} from "../address/path.ts";
import { MAX_CONTAINERS } from "../jobs/extraction/limits.ts";
import {
  MAX_HEADER_BYTES,
  MAX_LISTING_NAMES,
  MAX_META_COUNT,
  MAX_META_NAME_BYTES,
  MAX_META_TOTAL_BYTES,
  MAX_META_VALUE_BYTES,
  MAX_OBJECT_BYTES,
} from "../limits.ts";
import { MAX_DYNAMIC_SEGMENTS } from "../objects/manifest.ts";
import { MAX_MANIFEST_BYTES, MAX_OBJECT_SEGMENTS } from "../objects/manifest-request.ts";
import { MAX_HOPS } from "../objects/symlinks.ts";
import { DIGESTS, LINK_METHODS } from "../signing/temp-url.ts";
import { MAX_DELETES, MAX_FAILED_DELETES } from "./api/deletions.ts";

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
      max_file_size: MAX_OBJECT_BYTES,
      max_meta_count: MAX_META_COUNT,
      max_meta_name_length: MAX_META_NAME_BYTES,
      max_meta_value_length: MAX_META_VALUE_BYTES,
      max_meta_overall_size: MAX_META_TOTAL_BYTES,
      max_header_size: MAX_HEADER_BYTES,
      account_listing_limit: MAX_LISTING_NAMES,
      container_listing_limit: MAX_LISTING_NAMES,
      strict_cors_mode: true,
    },
    tempurl: {
      methods: LINK_METHODS,
      allowed_digests: DIGESTS,
      outgoing_remove_headers: ["x-object-meta-*"],
      outgoing_allow_headers: ["x-object-meta-public-*"],
    },
    staticweb: {},
    slo: {
      max_manifest_segments: MAX_OBJECT_SEGMENTS,
      max_manifest_size: MAX_MANIFEST_BYTES,
      min_segment_size: 1,
      allow_async_delete: false,
    },
    dlo: { max_segments: MAX_DYNAMIC_SEGMENTS },
    symlink: { symloop_max: MAX_HOPS, static_links: true },
    bulk_delete: { max_deletes_per_request: MAX_DELETES, max_failed_deletes: MAX_FAILED_DELETES },
    bulk_upload: { max_containers_per_extraction: MAX_CONTAINERS },
    versioned_writes: { allowed_flags: ["x-versions-location", "x-history-location"] },
    container_quotas: {},
    account_quotas: {},
    swiftgate: {},
  };
  return Response.json(capabilities, { headers: { "Access-Control-Allow-Origin": "*" } });
}
