// A backup is `HEAD`, a Brotli stream of blocks, the SHA-256 of those two, and `TAIL`. A block is its length as 32 bits
// and its bytes, and an empty one ends a section. The sections are the manifest, each table in the manifest's order as
// binary COPY, and the messages, one to a block.
import type { Outgoing } from '@portent/bus';

export const FORMAT = 1;
export const MAGIC = Buffer.from('PORTENT BACKUP\n');
export const HEAD = Buffer.from([...MAGIC, FORMAT]);
export const HASH_BYTES = 32;
export const TAIL = Buffer.from('\nEND OF BACKUP\n');

/**
 * A message is its range's index in the manifest and its key's length (-1 for none), each as 32 bits, then the key and
 * the value.
 */
export function packMessage(range: number, { key, value }: Omit<Outgoing, 'partition'>): Buffer {
  const head = Buffer.alloc(8);
  head.writeUInt32LE(range, 0);
  head.writeInt32LE(key === undefined ? -1 : Buffer.byteLength(key), 4);
  return Buffer.concat([head, Buffer.from(key ?? ''), value]);
}

export function unpackMessage(block: Buffer): { range: number; key?: string; value: Buffer } {
  const keyBytes = block.readInt32LE(4);
  const key = keyBytes < 0 ? undefined : block.toString('utf8', 8, 8 + keyBytes);
  return { range: block.readUInt32LE(0), key, value: block.subarray(8 + Math.max(0, keyBytes)) };
}
