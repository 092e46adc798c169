// kafkajs reads only gzip, and that without a limit. Portent itself compresses nothing.
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { codeOf } from '@portent/errors';
import { Decompress as ZstdStream } from 'fzstd';
import kafkajs from 'kafkajs';
import lz4 from 'lz4js';
import snappy from 'snappyjs';

const MAX_BATCH_MB = 32;
const MAX_BATCH_BYTES = MAX_BATCH_MB * 2 ** 20;
const MAX_BATCH_MESSAGES = 500_000;
/** Java clients wrap snappy blocks in a framing of their own, which starts with this and two version numbers. */
const JAVA_SNAPPY = Buffer.from('\x82SNAPPY\0', 'latin1');
const JAVA_SNAPPY_HEADER_BYTES = 16;

function tooLarge(): Error {
  return new Error(
    `it expands to more than ${MAX_BATCH_MB} MB or ${MAX_BATCH_MESSAGES} messages; lower the producer's batch size`,
  );
}

export function unsnappy(packed: Buffer): Buffer {
  const blocks: Buffer[] = [];
  if (packed.subarray(0, JAVA_SNAPPY.length).equals(JAVA_SNAPPY)) {
    for (let at = JAVA_SNAPPY_HEADER_BYTES; at < packed.length; at += 4 + packed.readUInt32BE(at))
      blocks.push(packed.subarray(at + 4, at + 4 + packed.readUInt32BE(at)));
  } else blocks.push(packed);
  if (blocks.reduce((sum, block) => sum + snappyLengthOf(block), 0) > MAX_BATCH_BYTES) throw tooLarge();
  return Buffer.concat(blocks.map((block) => snappy.uncompress(block)));
}

/** A block starts with its length, seven bits to a byte. */
function snappyLengthOf(block: Buffer): number {
  const last = block.findIndex((byte) => byte < 0x80);
  return block.subarray(0, last + 1).reduceRight((length, byte) => length * 0x80 + (byte & 0x7f), 0);
}

function unlz4(packed: Buffer): Buffer {
  // Output that does not fit is counted but not written. The library's types omit the results of these two calls.
  const room = Buffer.alloc(Math.min(Number(lz4.decompressBound(packed)), MAX_BATCH_BYTES));
  const length = Number(lz4.decompressFrame(packed, room));
  if (length > room.length) throw tooLarge();
  // A copy, since the bound may be far too high, and the messages keep their buffer alive.
  return Buffer.from(room.subarray(0, length));
}

function unzstd(packed: Buffer): Buffer {
  const blocks: Uint8Array[] = [];
  let length = 0;
  new ZstdStream((block) => {
    length += block.length;
    if (length > MAX_BATCH_BYTES) throw tooLarge();
    blocks.push(block);
  }).push(packed, true);
  return Buffer.concat(blocks);
}

function ungzip(packed: Buffer): Promise<Buffer> {
  return promisify(gunzip)(packed, { maxOutputLength: MAX_BATCH_BYTES }).catch((error) => {
    throw codeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLarge() : error;
  });
}

export function addCodecs(): void {
  const { GZIP, Snappy, LZ4, ZSTD } = kafkajs.CompressionTypes;
  const reader = (unpack: (packed: Buffer) => Buffer | Promise<Buffer>) => () => ({
    async decompress(packed: Buffer, messages: number) {
      if (messages > MAX_BATCH_MESSAGES) throw tooLarge();
      return unpack(packed);
    },
  });
  Object.assign(kafkajs.CompressionCodecs, {
    [GZIP]: reader(ungzip),
    [Snappy]: reader(unsnappy),
    [LZ4]: reader(unlz4),
    [ZSTD]: reader(unzstd),
  });
}
