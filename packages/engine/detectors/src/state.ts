import { PortentError } from '@portent/errors';

/** Version 4 was written by release 0.1.0, and is still read. */
export const STATE_VERSION = 5;
const OLDEST_VERSION = 4;

export function isKnownVersion(version: number): boolean {
  return version >= OLDEST_VERSION && version <= STATE_VERSION;
}

/** Memory of its own would cost a writer more than its writing does. */
let spare: DataView | undefined;

/** Appends little-endian numbers to a growing buffer. `bytes` ends it. */
export class StateWriter {
  private view = spare ?? new DataView(new ArrayBuffer(8192));
  private length = 0;
  /** A view's own `byteLength` is a call that V8 does not inline. */
  private room = this.view.byteLength;

  constructor() {
    spare = undefined;
    this.count(STATE_VERSION);
  }

  float32(value: number): void {
    const at = this.reserve(4);
    this.view.setFloat32(at, value, true);
  }

  float64(value: number): void {
    const at = this.reserve(8);
    this.view.setFloat64(at, value, true);
  }

  /** A whole number from 0 to 2³¹, seven bits a byte: most counts take one or two. */
  count(value: number): void {
    let rest = value;
    do {
      const at = this.reserve(1);
      this.view.setUint8(at, rest > 127 ? (rest & 127) | 128 : rest);
      rest >>>= 7;
    } while (rest > 0);
  }

  text(value: string): void {
    this.count(value.length);
    for (let at = 0; at < value.length; at++) this.count(value.charCodeAt(at));
  }

  flags(first: boolean, second = false, third = false): void {
    this.count(Number(first) | (Number(second) << 1) | (Number(third) << 2));
  }

  bytes(): Uint8Array {
    spare = this.view;
    return Buffer.from(new Uint8Array(this.view.buffer, 0, this.length));
  }

  private reserve(size: number): number {
    if (this.length + size > this.room) {
      this.room *= 2;
      const larger = new Uint8Array(this.room);
      larger.set(new Uint8Array(this.view.buffer));
      this.view = new DataView(larger.buffer);
    }
    this.length += size;
    return this.length - size;
  }
}

/** Reads what a `StateWriter` wrote, in the same order. */
export class StateReader {
  /** Whether release 0.1.0 wrote the state. It had no swings, habits, cycles or modes, and related sensors in pairs. */
  readonly isVersion4: boolean;
  private readonly view: DataView;
  private readonly end: number;
  private position = 0;

  constructor(bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.end = bytes.byteLength;
    const version = this.count();
    if (!isKnownVersion(version))
      throw new PortentError('unsupported', `The saved baseline has version ${version}, not ${STATE_VERSION}.`);
    this.isVersion4 = version === 4;
  }

  float32(): number {
    return this.view.getFloat32(this.take(4), true);
  }

  float64(): number {
    return this.view.getFloat64(this.take(8), true);
  }

  count(): number {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.view.getUint8(this.take(1));
      value |= (byte & 127) << shift;
      if (byte < 128) return value;
    }
  }

  text(): string {
    return Array.from({ length: this.count() }, () => String.fromCharCode(this.count())).join('');
  }

  flags(): [boolean, boolean, boolean] {
    const bits = this.count();
    return [(bits & 1) > 0, (bits & 2) > 0, (bits & 4) > 0];
  }

  private take(size: number): number {
    if (this.position + size > this.end) {
      throw new PortentError('invalid', 'The saved baseline is cut short.');
    }
    this.position += size;
    return this.position - size;
  }
}
