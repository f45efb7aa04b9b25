import { expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { filled, PUBLIC } from "../support/scene.ts";
import { basic, galleryWith, linkTo, sha1, uploadLink } from "../support/sharing.ts";

const gateway = sharedGateway();
const owner = await gateway.login();
const listed = {
  "X-Container-Meta-Web-Listings": "on",
  "X-Container-Meta-Web-Listings-ACL": "anyone:pw",
};
const box = await filled(owner, { ...PUBLIC, ...listed }, { file: "x" });
const gallery = await owner.container(galleryWith("pw"));
await box.put("link", "", linkTo(box, "file", { password: "pw" }));
await box.put("drop", "", uploadLink("+autopostfix", { Secret: sha1("pw") }));
const { user, key } = gateway.owner;

it.each([
  [
    "a login",
    (password) => [
      "/auth/v1.0",
      { headers: { "X-Auth-User": user, "X-Auth-Key": password === "pw" ? key : password } },
    ],
  ],
  ["a link", (password) => [`${box.path}/link?_sslk=${password}`]],
  [
    "an upload link",
    (password) => [
      `${box.path}/drop?_ssuk=${password}`,
      { method: "PUT", body: "", headers: { "X-Filename": "a" } },
    ],
  ],
  ["a gallery", (password) => [`${gallery.path}/`, { headers: basic(password) }]],
  ["a listing", (password) => [`${box.path}/`, { headers: basic(password) }]],
])(
  "gives a visitor ten tries at %s, however fast, and locks out no one else",
  async (_, asking) => {
    const attempt = (password, from) => {
      const [path, options] = asking(password);
      return gateway.request(path, { ...options, from });
    };
    const guesses = await Promise.all(
      Array.from({ length: 25 }, (_, index) => attempt(`guess${index}`, "127.0.0.7")),
    );
    expect(guesses.filter(({ status }) => status !== 429)).toHaveLength(10);

    const { status, headers } = await attempt("pw", "127.0.0.7");
    expect([status, headers.get("Retry-After")]).toEqual([
      429,
      expect.stringMatching(/^[1-9]\d*$/),
    ]);
    expect((await attempt("pw", "127.0.0.8")).status).toBeLessThan(300);
  },
);
