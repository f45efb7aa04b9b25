/** In bytes. */
export interface Retained {
  heap: number;
  /** What the heap keeps alive outside itself: array buffers, and workerd's native objects. */
  external: number;
}

interface Snapshot {
  snapshot: { meta: { node_fields: string[]; node_types: [string[]] } };
  nodes: number[];
}

interface Message {
  id?: number;
  error?: { message: string };
  params?: { chunk?: string };
}

/** Weighs a service's isolate by a heap snapshot, before which V8 collects all garbage. */
export async function retainedMemory(inspectorPort: number, service: string): Promise<Retained> {
  const { snapshot, nodes } = await takeSnapshot(`ws://127.0.0.1:${inspectorPort}/${service}`);
  const fields = snapshot.meta.node_fields;
  const [type, size] = [fields.indexOf("type"), fields.indexOf("self_size")];
  const native = snapshot.meta.node_types[0].indexOf("native");

  const retained: Retained = { heap: 0, external: 0 };
  for (let node = 0; node < nodes.length; node += fields.length) {
    retained[nodes[node + type] === native ? "external" : "heap"] += nodes[node + size] ?? 0;
  }
  return retained;
}

async function takeSnapshot(url: string): Promise<Snapshot> {
  const socket = new WebSocket(url);
  const chunks: string[] = [];
  await new Promise<void>((resolve, reject) => {
    socket.onopen = () =>
      socket.send(JSON.stringify({ id: 1, method: "HeapProfiler.takeHeapSnapshot" }));
    socket.onclose = () => reject(new Error("workerd's inspector hung up."));
    socket.onmessage = ({ data }) => {
      const { id, error, params }: Message = JSON.parse(data);
      if (error) reject(new Error(`workerd's inspector refused: ${error.message}`));
      else if (id === 1) resolve();
      else if (params?.chunk) chunks.push(params.chunk);
    };
  });
  socket.close();
  return JSON.parse(chunks.join(""));
}
