import "reflect-metadata";
import { KeyObject, randomUUID } from "node:crypto";
import * as x509 from "@peculiar/x509";
import type { Client } from "./client.ts";
import type { Answer, Body } from "./http.ts";

const DAY_MS = 86_400_000;
const ALGORITHMS = {
  ec: { name: "ECDSA", namedCurve: "P-256" },
  rsa: rsa(2048),
  "weak rsa": rsa(1024),
};

function rsa(modulusLength: number) {
  const publicExponent = Uint8Array.of(1, 0, 1);
  return { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256", modulusLength, publicExponent };
}

export interface Issued {
  subject: string;
  keys: CryptoKeyPair;
  privateKey: KeyObject;
  certificate: string;
  /** PKCS#8. */
  key: string;
  /** The certificate, its issuers below the root, and the key. */
  pem: string;
  chain: string;
}

interface Terms {
  /** Without one, the certificate signs itself. */
  issuer?: Issued;
  algorithm?: keyof typeof ALGORITHMS;
  /** Its first and last day, counted from now. */
  days?: [number, number];
}

/** A certificate for the domains. With none, it is an authority's. */
export async function issue(domains: string[], terms: Terms = {}): Promise<Issued> {
  const { issuer, algorithm = "ec", days = [-1, 30] } = terms;
  const keys = await crypto.subtle.generateKey(ALGORITHMS[algorithm], true, ["sign", "verify"]);
  const subject = `O=${randomUUID()}`;
  const signingKey = (issuer?.keys ?? keys).privateKey;
  const made = await x509.X509CertificateGenerator.create({
    subject,
    issuer: issuer?.subject ?? subject,
    notBefore: new Date(Date.now() + days[0] * DAY_MS),
    notAfter: new Date(Date.now() + days[1] * DAY_MS),
    publicKey: keys.publicKey,
    signingKey,
    signingAlgorithm: { name: signingKey.algorithm.name, hash: "SHA-256" },
    extensions: [
      domains.length === 0
        ? new x509.BasicConstraintsExtension(true, undefined, true)
        : new x509.SubjectAlternativeNameExtension(
            domains.map((value) => ({ type: "dns", value })),
          ),
    ],
  });
  const certificate = `${made.toString("pem")}\n`;
  const chain =
    issuer === undefined && domains.length === 0 ? "" : certificate + (issuer?.chain ?? "");
  const privateKey = KeyObject.from(keys.privateKey);
  const key = privateKey.export({ type: "pkcs8", format: "pem" }).toString();
  return { subject, keys, privateKey, certificate, key, chain, pem: chain + key };
}

/** Calls `/v1/ssl` with one token. */
export function certificatesOf(client: Client, { token }: { token: string }) {
  const call = (method: string, rest: string, body?: Body): Promise<Answer> =>
    client.request(`/v1/ssl${rest}`, { method, body, headers: { "X-Auth-Token": token } });
  return {
    call,
    put: (body: Body, name = `1_${randomUUID()}`) => call("PUT", `/${name}`, body),
    delete: (name: string) => call("DELETE", `/${name}`),
  };
}
