import { afterAll, beforeAll, expect, it } from "vitest";
import { startGateway } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";
import { sha1 } from "../support/sharing.ts";
import { shell } from "../support/shell.ts";

// Requests in the form that Selectel's documentation taught, quirks included, sent by curl.

const gateway = await startGateway();
const scratch = scratchFolder();
afterAll(async () => {
  await gateway.stop();
  scratch[Symbol.dispose]();
});
const owner = await gateway.login();
const { name } = await owner.container();
const variables = {
  api: gateway.url,
  account: owner.account,
  box: `${gateway.url}/v1/${owner.account}/${name}`,
  token: owner.token,
  name,
};

/** Gives the status, and then the body. */
async function curl(words, { anonymous = false } = {}) {
  const token = anonymous ? "" : '-H "X-Auth-Token: $token"';
  const output = await shell(
    `curl -sS -w '%{http_code} ' -o body ${token} ${words}; cat body 2>/dev/null || true; rm -f body`,
    scratch.path,
    variables,
  );
  return output.trim();
}

beforeAll(() => curl('-XPUT "$box/new_object" -d content'));

it("makes a symlink with a key", async () => {
  const key = sha1(`12345/${name}/new_object`);
  const headers = `-H "Content-Type: x-storage/symlink" -H "X-Object-Meta-Location: /$name/new_object" -H "X-Object-Meta-Link-Key: ${key}"`;
  expect(await curl(`-XPUT "$box/new_link" ${headers} -H "Content-Length: 0"`)).toBe("201");
  expect(await curl('"$box/new_link?_sslk=12345"', { anonymous: true })).toBe("200 content");
});

it("makes an upload link, although its secret is three digits short", async () => {
  const settings = `-H "X-Object-Meta-Sendmefile-Max-Size: 52428800" -H "X-Delete-After: 14400" -H "X-Object-Meta-Sendmefile-Secret: ${sha1("password").slice(0, 37)}"`;
  expect(
    await curl(
      `-XPUT "$box/upload" -H "Content-Type: x-storage/sendmefile+inplace" ${settings} -d "Текст для страницы"`,
    ),
  ).toBe("201");
  expect(await curl('"$box/upload"', { anonymous: true })).toMatch(/^200 .*Текст для страницы/s);
  expect(await curl('-XPUT "$box/upload?_ssuk=password" -d x', { anonymous: true })).toMatch(
    /^403/,
  );
});

it("makes a gallery, and zips it by prefix", async () => {
  expect(await curl('-XPUT "$box-pictures" -H "X-Container-Metatype: gallery"')).toBe("201");
  await curl('-XPUT "$box-pictures/IMG_1.png" -H "Content-Type: image/png" -d x');
  expect(await curl('"$box-pictures/"', { anonymous: true })).toContain('alt="IMG_1.png"');
  expect(await curl('-XGET "$box-pictures/?IMG?download-all-as-zip=test.zip"')).toMatch(
    /^200 PK.*IMG_1.png/s,
  );
});

it("manages users, also without the version in the path", async () => {
  const rights =
    '-H "X-User-ACL-Containers-W: container1, container2, container3" -H "X-User-ACL-Containers-R: container4" -H "X-User-Active: on"';
  expect(
    await curl(
      `-XPUT "$api/v1/users/my_test_user" -H "X-Auth-Key: 123456" ${rights} -H "X-User-S3-Password: yes"`,
    ),
  ).toBe("204");
  expect(
    await curl(
      `-XPOST "$api/v1/users/my_test_user" -H "X-Auth-Key: 123456" ${rights} -H "X-User-Store-Password: yes"`,
    ),
  ).toBe("204");
  expect(await curl('"$api/v1/users"')).toContain("\nmy_test_user (true)");
  expect(await curl('-XDELETE "$api/users/my_test_user"')).toBe("204");
});

it("manages domains, also without the version in the path", async () => {
  expect(await curl('-XPOST "$box" -H "X-Add-Container-Domains: domain1.test"')).toBe("204");
  expect(await curl('-XPOST "$box" -H "X-Remove-Container-Domains: domain1.test"')).toBe("204");
  expect(
    await curl('-XPOST "$api/$account/$name" -H "X-Container-Domains: domain1.test domain2.test"'),
  ).toBe("204");
  expect(await curl('-XGET "$api/v1/domains"')).toContain(
    `Containers Domains:\n${name} domain1.test\n${name} domain2.test`,
  );
  expect(
    await curl(
      `-XPOST "$api/$name" -H "Host: ${gateway.owner.id}.localhost" -H "X-Container-Domains: 0"`,
    ),
  ).toBe("204");
});

it("gives a temporary token, exports logs and purges", async () => {
  expect(
    await curl('-X GET "$api/v1/temptokens" -H "X-Container:$name" -H "X-ExpireAfter: 8600"'),
  ).toBe("204");
  const period =
    '-H "X-Start-Time: 2016-02-02 09:00:00" -H "X-End-Time: 2016-05-02 12:00:00" -H "X-Limit: 10000"';
  expect(await curl(`-XPOST "$api/v1/logs" ${period}`)).toMatch(/^201/);
  const urls = `${variables.box}/file1\\nhttps://${gateway.owner.id}.localhost/${name}/file1`;
  expect(await curl(`-X PURGE "$api/v1/cdn" -d '${urls}'`)).toMatch(/^201 \{"estimatedSeconds":5/);
});
