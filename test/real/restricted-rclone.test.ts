import { expect, it } from "vitest";
import { sharedGateway } from "../support/gateway.ts";
import { filled } from "../support/scene.ts";
import { scratchFolder } from "../support/scratch.ts";
import { shell } from "../support/shell.ts";
import { newUser, temporaryToken } from "../support/users.ts";

const gateway = sharedGateway();
const owner = await gateway.login();

it.each([
  [
    "an additional user",
    async (name) => {
      const { user, key } = (await newUser(gateway, owner, { W: name })).credentials;
      return {
        RCLONE_SWIFT_AUTH: `${gateway.url}/auth/v1.0`,
        RCLONE_SWIFT_USER: user,
        RCLONE_SWIFT_KEY: key,
      };
    },
  ],
  [
    "a temporary token",
    async (name) => ({
      RCLONE_SWIFT_STORAGE_URL: `${gateway.url}/v1/${owner.account}`,
      RCLONE_SWIFT_AUTH_TOKEN: await temporaryToken(gateway, owner, name),
    }),
  ],
])("lets rclone work as %s, on that container alone", async (_, settingsFor) => {
  using scratch = scratchFolder();
  const [box, other] = [
    await filled(owner, {}, { stale: "x" }),
    await filled(owner, {}, { secret: "x" }),
  ];
  const variables = {
    ...(await settingsFor(box.name)),
    RCLONE_CONFIG: "/dev/null",
    RCLONE_RETRIES: "1",
    BOX: box.name,
    OTHER: other.name,
  };
  const run = (script) => shell(script, scratch.path, variables);

  await run(`mkdir -p site/sub; echo one >site/a; echo two >'site/sub/b c'
    rclone sync site ":swift:$BOX"; rclone check --download site ":swift:$BOX"
    rclone moveto ":swift:$BOX/a" ":swift:$BOX/moved"`);
  expect((await owner.request(box.name)).text).toBe("moved\nsub/b c\n");
  await expect(run('rclone ls ":swift:$OTHER"')).rejects.toThrow(/forbidden/i);
  await expect(run('rclone copy site ":swift:$OTHER"')).rejects.toThrow(/forbidden/i);
});
