// kafkajs reads only gzip, and outside producers also use these. Portent itself compresses nothing.
import { decompress as unzstd } from 'fzstd';
import kafkajs from 'kafkajs';
import lz4 from 'lz4js';
import snappy from 'snappyjs';

/** Java clients wrap snappy blocks in a framing of their own, which starts with this and two version numbers. */
const JAVA_SNAPPY = Buffer.from('\x82SNAPPY\0', 'latin1');
const JAVA_SNAPPY_HEADER_BYTES = 16;

export function unsnappy(packed: Buffer): Buffer {
  if (!packed.subarray(0, JAVA_SNAPPY.length).equals(JAVA_SNAPPY)) return snappy.uncompress(packed);
  const blocks: Buffer[] = [];
  for (let at = JAVA_SNAPPY_HEADER_BYTES; at < packed.length; at += 4 + packed.readUInt32BE(at))
    blocks.push(snappy.uncompress(packed.subarray(at + 4, at + 4 + packed.readUInt32BE(at))));
  return Buffer.concat(blocks);
}

export function addCodecs(): void {
  const { Snappy, LZ4, ZSTD } = kafkajs.CompressionTypes;
  const reader = (unpack: (packed: Buffer) => Uint8Array) => () => ({
    decompress: async (packed: Buffer) => Buffer.from(unpack(packed)),
  });
  Object.assign(kafkajs.CompressionCodecs, {
    [Snappy]: reader(unsnappy),
    [LZ4]: reader(lz4.decompress),
    [ZSTD]: reader(unzstd),
  });
}
