import { afterAll, expect, it } from "vitest";
import { startGateway } from "../support/gateway.ts";
import { HttpsVisitor, WITH_HTTPS } from "../support/https.ts";
import { filled, PUBLIC } from "../support/scene.ts";
import { scratchFolder } from "../support/scratch.ts";
import { shell } from "../support/shell.ts";

const scratch = scratchFolder();
const gateway = await startGateway({ args: WITH_HTTPS });
afterAll(async () => {
  await gateway.stop();
  scratch[Symbol.dispose]();
});
const owner = await gateway.login();
const { port } = new HttpsVisitor(gateway, "");
const run = (script: string) =>
  shell(script, scratch.path, { api: gateway.url, token: owner.token });
const curl = (rest: string) => run(`curl -s ${rest} -H "X-Auth-Token: $token"`);

await run(`
  openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=Authority -keyout ca.key -out ca.crt
  openssl genrsa -traditional -out rsa.key 2048
  openssl ecparam -genkey -name secp384r1 -out ec.key
  for kind in rsa ec; do
    openssl req -x509 -CA ca.crt -CAkey ca.key -key $kind.key -subj /CN=$kind.test -text \\
      -addext subjectAltName=DNS:$kind.test -addext basicConstraints=CA:FALSE -out $kind.crt
    cat $kind.key $kind.crt > $kind.pem
  done
  openssl req -x509 -key ec.key -subj /CN=plain.test | cat - ec.key > common-name.pem
  openssl pkcs12 -export -inkey rsa.key -in rsa.crt -certfile ca.crt -passout pass:word -out rsa.p12
  openssl pkcs12 -in rsa.p12 -passin pass:word -nodes -out unpacked.pem
  openssl pkcs12 -in rsa.p12 -passin pass:word -passout pass:word -out locked.pem
`);

it.each(["rsa", "ec"])("serves curl a site with an uploaded %s certificate", async (kind) => {
  const domain = `${kind}.test`;
  const headers = { ...PUBLIC, "X-Container-Meta-Web-Index": "index.html" };
  const box = await filled(owner, headers, { "docs/index.html": `The ${kind} site` });
  await box.post({ "X-Add-Container-Domains": domain });
  await curl(`--fail -T ${kind}.pem $api/v1/ssl/1_${kind}`);

  const trusting = `curl -sS --cacert ca.crt --resolve ${domain}:${port}:127.0.0.1`;
  expect(await run(`${trusting} -L https://${domain}:${port}/docs`)).toBe(`The ${kind} site`);
});

it.each([
  ["unpacked.pem", '"domains":["rsa.test"]'],
  ["common-name.pem", '"domains":["plain.test"]'],
  ["locked.pem", "is encrypted"],
])("answers openssl's %s with %s", async (file, answer) => {
  expect(await curl(`-T ${file} $api/v1/ssl/1_${file}`)).toContain(answer);
});

it("takes the classic certificate commands as they are typed", async () => {
  expect(await curl("-i $api/v1/ssl/001_cert1 -XPUT -d @rsa.pem")).toMatch(/^HTTP\S+ 200/m);
  expect(await curl("-i $api/v1/ssl -XGET")).toContain("001_cert1\n");
  expect(await curl("-i $api/v1/ssl/001_cert1 -XGET")).toContain("not_after");
  expect(await curl("-I $api/v1/ssl/001_cert1 -XDELETE")).toMatch(/^HTTP\S+ 200/);
  expect(await curl("-i $api/v1/ssl -XGET")).not.toContain("001_cert1");
});
