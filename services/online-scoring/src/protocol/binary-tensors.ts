// A tensor's values as bytes: little-endian and row-major, each text after its length.
import { isUtf8 } from 'node:buffer';
import { PortentError, quote } from '@portent/errors';
import { ARRAYS, type NumberType, sizeOf, type Tensor } from '@portent/inference';
import { datatypeOf } from './datatypes.ts';

const LENGTH_BYTES = 4;

export function tensorFromBytes(name: string, type: string, dims: number[], bytes: Buffer): Tensor {
  const mistake = (message: string) => new PortentError('invalid', `The input ${quote(name)} ${message}.`);
  const shape = `its shape [${dims.join(', ')}]`;
  if (type !== 'string') {
    const Numbers = ARRAYS[type as NumberType];
    const needed = sizeOf(dims) * Numbers.BYTES_PER_ELEMENT;
    if (bytes.length !== needed)
      throw mistake(`has ${bytes.length} bytes, and ${shape} of ${datatypeOf(type)} needs ${needed}`);
    // A copy, which is aligned.
    const data = new Numbers(new Uint8Array(bytes).buffer);
    return { type, dims, data: type === 'bool' ? (data as Uint8Array).map((byte) => Number(byte > 0)) : data };
  }
  const texts: string[] = [];
  for (let at = 0; at < bytes.length; ) {
    const start = at + LENGTH_BYTES;
    at = start > bytes.length ? start : start + bytes.readUInt32LE(at);
    if (at > bytes.length)
      throw mistake('ends within a text. Expected each as a length of 4 bytes, then that many bytes');
    texts.push(textOf(name, bytes.subarray(start, at)));
  }
  if (texts.length !== sizeOf(dims)) throw mistake(`has ${texts.length} texts, and ${shape} needs ${sizeOf(dims)}`);
  return { type, dims, data: texts };
}

export function textOf(name: string, bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  throw new PortentError('invalid', `The input ${quote(name)} has bytes that are not text. Expected UTF-8.`);
}

export function bytesOf({ data }: Tensor): Buffer {
  if (!Array.isArray(data)) return Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  const bytes = Buffer.alloc(data.reduce((sum, text) => sum + LENGTH_BYTES + Buffer.byteLength(text), 0));
  let at = 0;
  for (const text of data) {
    const length = bytes.write(text, at + LENGTH_BYTES);
    at = bytes.writeUInt32LE(length, at) + length;
  }
  return bytes;
}
