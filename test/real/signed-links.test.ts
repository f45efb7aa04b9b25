import { execFileSync } from "node:child_process";
import { createHmac } from "node:crypto";
import { describe, expect, test } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { encodePath } from "../support/http.ts";
import { swiftCommand } from "../support/swift/command.ts";

const KEY = "a key for links";
const FILE = "dir/file.txt";
const RUSSIAN = "dir/отчёт 1+1.txt";

const gateway = sharedGateway();
const session = await gateway.login();
const container = await session.container({ "X-Container-Meta-Temp-URL-Key": KEY });
const domain = await container.attachDomain();
for (const name of [FILE, RUSSIAN, "elsewhere.txt"]) await container.put(name, `this is ${name}`);

const shortPath = `/${container.name}`;
const hosts = [
  { kind: "the API host", host: "localhost", base: container.path, signed: container.path },
  {
    kind: "an account host",
    host: `${gateway.owner.id}.localhost`,
    base: shortPath,
    signed: shortPath,
  },
  { kind: "an attached domain", host: domain, base: "", signed: shortPath },
];

/** The query of the link that `swift tempurl` prints. */
async function tempurl(
  name: string,
  flags: string[] = [],
  { method = "GET", time = "3600", key = KEY } = {},
) {
  const args = ["tempurl", ...flags, method, time, `${container.path}/${name}`, key];
  const link = await swiftCommand(gateway, args);
  return link.slice(link.indexOf("?"));
}

const links = {
  sha1: await tempurl(FILE, ["--digest=sha1"]),
  sha256: await tempurl(FILE, ["--digest=sha256"]),
  sha512: await tempurl(FILE, ["--digest=sha512"]),
  prefix: await tempurl("dir/", ["--prefix-based"]),
  "ISO time": await tempurl(FILE, ["--iso8601"]),
  "single address": await tempurl(FILE, ["--ip-range=127.0.0.1"]),
  "IP range": await tempurl(FILE, ["--ip-range=127.0.0.0/8"]),
};
const russianLink = await tempurl(RUSSIAN);
const uploadLink = await tempurl("uploaded.txt", [], { method: "PUT" });
const badLinks = {
  "that has expired": await tempurl(FILE, ["--absolute"], { time: "1000000000" }),
  "for another network": await tempurl(FILE, ["--ip-range=192.0.2.0/24"]),
  "for another method": await tempurl(FILE, [], { method: "DELETE" }),
  "for another object": await tempurl("elsewhere.txt"),
  "for another prefix": await tempurl("else", ["--prefix-based"]),
  "made with another key": await tempurl(FILE, [], { key: "not the key" }),
  "with a later expiry": links.sha256.replace(/expires=\d+/, "expires=4102444800"),
  "with an altered signature": links.sha256.replace(/(?<=sig=)./, (digit) =>
    digit === "0" ? "1" : "0",
  ),
  "with a widened prefix": links.prefix.replace("prefix=dir/", "prefix=d"),
  "with its IP range taken off": links["IP range"].replace(/&temp_url_ip_range=[^&]+/, ""),
};

/** What applications written for Selectel do: SHA-1 in hex, over the path as it is written. */
const recipes = {
  Python: (path: string, expires: number) => {
    const program = `
import hmac, sys
key, expires, path = (word.encode() for word in sys.argv[1:])
print(hmac.digest(key, b"\\n".join([b"GET", expires, path]), "sha1").hex(), end="")`;
    const args = ["-X", "utf8", "-c", program, KEY, `${expires}`, path];
    return execFileSync("python3", args, { encoding: "utf8" });
  },
  Node: (path: string, expires: number) =>
    createHmac("sha1", KEY).update(["GET", expires, path].join("\n")).digest("hex"),
};

describe.for(hosts)("on $kind", ({ host, base, signed }) => {
  const follow = (name: string, query: string, options = {}) =>
    gateway.request(`${base}/${encodePath(name)}${query}`, { host, ...options });

  describe("swift tempurl", () => {
    test.for(Object.entries(links))("makes a link that works: %s", async ([, query]) => {
      expect(await follow(FILE, query)).toMatchObject({ status: 200, text: `this is ${FILE}` });
    });

    test("makes a link to a name with Cyrillic, a space and a plus", async () => {
      expect((await follow(RUSSIAN, russianLink)).text).toBe(`this is ${RUSSIAN}`);
    });

    test("makes a link that takes an upload", async () => {
      const answer = await follow("uploaded.txt", uploadLink, { method: "PUT", body: host });

      expect(answer.status).toBe(201);
      expect((await session.request(`${container.name}/uploaded.txt`)).text).toBe(host);
    });

    test.for(Object.entries(badLinks))("gets 401 for a link %s", async ([, query]) => {
      expect((await follow(FILE, query)).status).toBe(401);
    });
  });

  describe.for(Object.entries(recipes))("the %s recipe", ([, sign]) => {
    const query = (name: string, lifetime: number) => {
      const expires = Math.floor(Date.now() / 1000) + lifetime;
      return `?temp_url_sig=${sign(`${signed}/${name}`, expires)}&temp_url_expires=${expires}`;
    };

    test.for([FILE, RUSSIAN])("makes a link to %s", async (name) => {
      const answer = await follow(name, query(name, 600));
      expect(answer).toMatchObject({ status: 200, text: `this is ${name}` });
    });

    test("makes a link that can be given a download name", async () => {
      const { headers } = await follow(FILE, `${query(FILE, 600)}&filename=A+new+name.doc`);
      expect(headers.get("Content-Disposition")).toContain('attachment; filename="A new name.doc"');
    });

    test("gets 401 once the link has expired, and for another object", async () => {
      expect((await follow(FILE, query(FILE, -1))).status).toBe(401);
      expect((await follow("elsewhere.txt", query(FILE, 600))).status).toBe(401);
    });
  });
});
