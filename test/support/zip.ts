import { crc32, inflateRawSync } from "node:zlib";

/** Reads a small zip by its central directory, and checks every CRC. Real readers are in test/real. */
export function unzip(zip: Buffer): Record<string, Buffer> {
  const end = zip.subarray(-22);
  const entries: Record<string, Buffer> = {};
  let at = end.readUInt32LE(16);
  for (let count = end.readUInt16LE(10); count > 0; count--) {
    const nameEnd = at + 46 + zip.readUInt16LE(at + 28);
    const name = zip.toString("utf8", at + 46, nameEnd);
    const header = zip.readUInt32LE(at + 42);
    const start = header + 30 + zip.readUInt16LE(header + 26) + zip.readUInt16LE(header + 28);
    const packed = zip.subarray(start, start + zip.readUInt32LE(at + 20));
    const bytes = zip.readUInt16LE(at + 10) === 0 ? packed : inflateRawSync(packed);
    if (crc32(bytes) !== zip.readUInt32LE(at + 16)) throw new Error(`${name} has the wrong CRC.`);
    if (name in entries) throw new Error(`${name} is there twice.`);
    entries[name] = bytes;
    at = nameEnd + zip.readUInt16LE(at + 30);
  }
  return entries;
}

export function unzipTexts(zip: Buffer): Record<string, string> {
  return Object.fromEntries(
    Object.entries(unzip(zip)).map(([name, bytes]) => [name, String(bytes)]),
  );
}
