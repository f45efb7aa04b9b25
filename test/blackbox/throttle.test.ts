import { expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { filled, PUBLIC } from "../support/scene.ts";
import { basic, galleryWith, linkTo, sha1, uploadLink } from "../support/sharing.ts";
import { manage, newUser } from "../support/users.ts";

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

it("does not clear one user's wrong passwords when a namesake logs in", async () => {
  const { name, credentials } = await newUser(gateway, owner, {});
  const namesake = {
    user: credentials.user.replace(name, name.toUpperCase()),
    key: "the namesake's",
  };
  const headers = { "X-Auth-Key": namesake.key };
  await manage(gateway, owner, `/v1/users/${name.toUpperCase()}`, { method: "PUT", headers });
  const logIn = async (login) => {
    const headers = { "X-Auth-User": login.user, "X-Auth-Key": login.key };
    return (await gateway.request("/auth/v1.0", { headers })).status;
  };
  const guess = () => logIn({ ...credentials, key: "wrong" });

  for (let count = 0; count < 9; count++) await guess();
  expect([await logIn(namesake), await guess(), await guess()]).toEqual([204, 401, 429]);
});
