import { startSwift } from "./cluster.ts";
import { KEYSTONE_ADMIN, type Keystone, type KeystoneLogin, startKeystone } from "./keystone.ts";

export interface Member extends KeystoneLogin {
  userId: string;
  projectId: string;
  account: string;
}

/** A Swift behind a Keystone, as a public cloud runs them. Its storage is in the region `north`. */
export interface Cloud extends AsyncDisposable {
  keystone: Keystone;
  /** The administrator's token at Keystone. */
  adminToken: string;
  owner: Member;
  /** In the owner's project, where Swift lets it read everything and change nothing. */
  reader: Member;
  /** Has the owner's user and project names, in another domain. */
  namesake: Member;
  /** Owns a project of its own, and belongs to the owner's with no rights there. */
  stranger: Member;
}

export async function startCloud(): Promise<Cloud> {
  await using started = new AsyncDisposableStack();
  const keystone = started.use(await startKeystone());
  const { token } = await keystone.logIn(KEYSTONE_ADMIN);

  const create = async (kind: string, fields: object): Promise<string> => {
    const answer = await keystone.call("POST", `${kind}s`, token, { [kind]: fields });
    return JSON.parse(answer.text)[kind].id;
  };
  const find = async (kind: string, name: string): Promise<string> => {
    const answer = await keystone.call("GET", `${kind}s?name=${name}`, token);
    return JSON.parse(answer.text)[`${kind}s`][0].id;
  };
  const grant = (user: string, role: string, project: string) =>
    keystone.call("PUT", `projects/${project}/users/${user}/roles/${role}`, token);
  const project = async (name: string, domain = "Default") => {
    const domainId = await find("domain", domain);
    const projectId = await create("project", { name, domain_id: domainId });
    return { project: name, projectId, domain, domainId, account: `AUTH_${projectId}` };
  };
  const member = async (user: string, role: string, of: Awaited<ReturnType<typeof project>>) => {
    const key = `${of.domain}-${user}-password`;
    const userId = await create("user", { name: user, password: key, domain_id: of.domainId });
    await grant(userId, role, of.projectId);
    return { ...of, user, key, userId };
  };

  const operator = await create("role", { name: "swiftoperator" });
  const reseller = await create("role", { name: "ResellerAdmin" });
  await grant(await find("user", "admin"), reseller, await find("project", "admin"));
  await create("domain", { name: "Overseas" });
  const acme = await project("acme");
  const members = {
    owner: await member("alice", operator, acme),
    reader: await member("rita", await find("role", "reader"), acme),
    namesake: await member("alice", operator, await project("acme", "Overseas")),
    stranger: await member("sam", operator, await project("globex")),
  };
  await grant(members.stranger.userId, await create("role", { name: "guest" }), acme.projectId);

  const { port } = started.use(await startSwift({ keystone }));
  const service = await create("service", { type: "object-store", name: "swift" });
  await create("region", { id: "south" });
  for (const [region, version] of Object.entries({ north: "v1", south: "elsewhere" })) {
    const url = `http://127.0.0.1:${port}/${version}/AUTH_%(project_id)s`;
    await create("endpoint", { service_id: service, region_id: region, interface: "public", url });
  }

  const running = started.move();
  return {
    keystone,
    adminToken: token,
    ...members,
    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}
