import { Client } from "../../test/support/client.ts";
import type { TestOrigin } from "../../test/support/origins.ts";
import { spawnServe, whenReady } from "../../test/support/server.ts";
import type { SwiftContender } from "./contender.ts";

/** The command that `npm start` runs. Its memory is workerd's: Node only supervises. */
export async function startGateway(
  command: string,
  data: string,
  origin: TestOrigin,
): Promise<SwiftContender & AsyncDisposable> {
  const child = spawnServe(command, ["--port", "0", "--data", data], origin.env);
  const { port, pids } = await whenReady(child, data);
  return {
    name: "swiftgate",
    port,
    pids: [pids.runtime],
    session: await new Client(port, origin.owner).login(),
    [Symbol.asyncDispose]: async () => void (await child.stop()),
  };
}
