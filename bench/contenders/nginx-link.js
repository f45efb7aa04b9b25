// Runs inside nginx. It is JavaScript, and plain at that, because njs reads nothing newer.

// biome-ignore lint/style/useNodejsImportProtocol: this is njs's own module.
import crypto from "crypto";

/**
 * Swift's tempurl check, for one key and SHA-256.
 * @param {{ method: string, uri: string, variables: Record<string, string> }} request
 * @returns {"valid" | "invalid"}
 */
function check(request) {
  const variables = request.variables;
  const expires = variables.arg_temp_url_expires;
  const signature = crypto
    .createHmac("sha256", variables.link_key || "")
    .update(`${request.method}\n${expires}\n${request.uri}`)
    .digest("hex");
  const isCurrent = Number(expires) * 1000 > Date.now();
  return isCurrent && signature === variables.arg_temp_url_sig ? "valid" : "invalid";
}

export default { check };
