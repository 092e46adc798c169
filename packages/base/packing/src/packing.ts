const FORMAT = 1;
const PREFIX_BYTES = 5;

/**
 * The binary form of stored rows, checkpoints and ticks: a format byte, the length of a JSON header as 32 bits,
 * the header, then 64-bit floats. All is little-endian.
 */
export function packNumbers(header: unknown, ...columns: (Float64Array | number[])[]): Buffer {
  const json = header === undefined ? '' : JSON.stringify(header);
  const headerBytes = Buffer.byteLength(json);
  let end = PREFIX_BYTES + headerBytes;
  const packed = Buffer.allocUnsafe(columns.reduce((bytes, column) => bytes + 8 * column.length, end));
  packed[0] = FORMAT;
  packed.writeUInt32LE(headerBytes, 1);
  if (json) packed.write(json, PREFIX_BYTES);
  for (const column of columns) {
    if (Array.isArray(column)) {
      const view = new DataView(packed.buffer, packed.byteOffset + end);
      for (let index = 0; index < column.length; index++) view.setFloat64(8 * index, column[index], true);
    } else {
      packed.set(new Uint8Array(column.buffer, column.byteOffset, column.byteLength), end);
    }
    end += 8 * column.length;
  }
  return packed;
}

/** `numbers` is a copy, so the caller may change it. */
export function unpackNumbers<Header = unknown>(packed: Buffer): { header: Header; numbers: Float64Array } {
  const { header, start } = readHeader<Header>(packed);
  // A small copy comes from Node's buffer pool, which is aligned and much cheaper than a separate allocation.
  const copy = Buffer.from(packed.subarray(start));
  return { header, numbers: new Float64Array(copy.buffer, copy.byteOffset, copy.length / 8) };
}

/** Like `unpackNumbers`, but returns a plain array, which is quicker for a few numbers. */
export function unpackList<Header = unknown>(packed: Buffer): { header: Header; numbers: number[] } {
  const { header, start } = readHeader<Header>(packed);
  const numbers = new Array<number>((packed.length - start) / 8);
  const view = new DataView(packed.buffer, packed.byteOffset, packed.length);
  for (let index = 0; index < numbers.length; index++) numbers[index] = view.getFloat64(start + 8 * index, true);
  return { header, numbers };
}

/** Like `unpackNumbers`, but copies the numbers into `bytes`, from `offset` on. Returns the header. */
export function unpackInto<Header = unknown>(packed: Buffer, bytes: Uint8Array, offset: number): Header {
  const { header, start } = readHeader<Header>(packed);
  packed.copy(bytes, offset, start);
  return header;
}

/** `start` is where the numbers begin. */
function readHeader<Header>(packed: Buffer): { header: Header; start: number } {
  if (packed.length < PREFIX_BYTES || packed[0] !== FORMAT) throw new Error(`not in binary format ${FORMAT}`);
  const start = PREFIX_BYTES + packed.readUInt32LE(1);
  if (start > packed.length || (packed.length - start) % 8 !== 0) throw new Error('the binary data is cut short');
  const header = start > PREFIX_BYTES ? JSON.parse(packed.toString('utf8', PREFIX_BYTES, start)) : undefined;
  return { header, start };
}

/** Packs several named buffers into one, such as the state of each stream in a partition. */
export function packParts(parts: Iterable<[name: string, part: Buffer]>): Buffer {
  return Buffer.concat(partsInPieces([...parts]));
}

/** Returns the bytes of `packParts` as a list of buffers, without copying them. */
export function partsInPieces(parts: [name: string, part: Buffer | Buffer[]][]): Buffer[] {
  const pieces: Buffer[] = [];
  const lengths = parts.map(([name, part]) => {
    const own = Array.isArray(part) ? part : [part];
    pieces.push(...own);
    return [name, own.reduce((bytes, { length }) => bytes + length, 0)];
  });
  return [packNumbers(lengths), ...pieces];
}

export function unpackParts(packed: Buffer | undefined): Map<string, Buffer> {
  const parts = new Map<string, Buffer>();
  if (!packed) return parts;
  let at = PREFIX_BYTES + packed.readUInt32LE(1);
  for (const [name, length] of readHeader<[string, number][]>(packed.subarray(0, at)).header) {
    parts.set(name, packed.subarray(at, at + length));
    at += length;
  }
  return parts;
}
