import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";

/** A different free port on loopback for each name. */
export async function freePorts<Name extends string>(
  names: readonly Name[],
): Promise<Record<Name, number>> {
  await using held = new AsyncDisposableStack();
  const ports = {} as Record<Name, number>;
  for (const name of names) {
    const server = held.use(createServer().listen(0, "127.0.0.1"));
    await once(server, "listening");
    ports[name] = (server.address() as AddressInfo).port;
  }
  return ports;
}
