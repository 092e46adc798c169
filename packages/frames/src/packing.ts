const FORMAT = 1;
const PREFIX_BYTES = 5;

/**
 * The one binary form of topics, stored rows and checkpoints: a format byte, the length of a JSON header as 32 bits,
 * the header, then 64-bit floats. All is little-endian.
 */
export function packNumbers(header: unknown, ...columns: Float64Array[]): Buffer {
  const json = header === undefined ? '' : JSON.stringify(header);
  const headerBytes = Buffer.byteLength(json);
  let end = PREFIX_BYTES + headerBytes;
  const packed = Buffer.allocUnsafe(columns.reduce((bytes, column) => bytes + column.byteLength, end));
  packed[0] = FORMAT;
  packed.writeUInt32LE(headerBytes, 1);
  if (json) packed.write(json, PREFIX_BYTES);
  for (const column of columns) {
    packed.set(new Uint8Array(column.buffer, column.byteOffset, column.byteLength), end);
    end += column.byteLength;
  }
  return packed;
}

/** `numbers` is a copy, so the caller may change it. */
export function unpackNumbers<Header = unknown>(packed: Buffer): { header: Header; numbers: Float64Array } {
  if (packed.length < PREFIX_BYTES || packed[0] !== FORMAT) throw new Error(`not in binary format ${FORMAT}`);
  const start = PREFIX_BYTES + packed.readUInt32LE(1);
  if (start > packed.length || (packed.length - start) % 8 !== 0) throw new Error('the binary data is cut short');
  const header = start > PREFIX_BYTES ? JSON.parse(packed.toString('utf8', PREFIX_BYTES, start)) : undefined;
  const numbers = new Float64Array((packed.length - start) / 8);
  new Uint8Array(numbers.buffer).set(packed.subarray(start));
  return { header, numbers };
}

/** Several named blobs as one, such as the state of each stream in a partition. */
export function packParts(parts: Iterable<[name: string, part: Buffer]>): Buffer {
  const entries = [...parts];
  const index = packNumbers(entries.map(([name, part]) => [name, part.length]));
  return Buffer.concat([index, ...entries.map(([, part]) => part)]);
}

export function unpackParts(packed: Buffer | undefined): Map<string, Buffer> {
  const parts = new Map<string, Buffer>();
  if (!packed) return parts;
  let at = PREFIX_BYTES + packed.readUInt32LE(1);
  for (const [name, length] of unpackNumbers<[string, number][]>(packed.subarray(0, at)).header) {
    parts.set(name, packed.subarray(at, at + length));
    at += length;
  }
  return parts;
}
