// The results of these functions are stored and decide where state lives, so they never change.
import { hash as digestOf } from 'node:crypto';

/** Portent's own choice of partition, because Kafka clients disagree on theirs. */
export function partitionOf(entityId: string, partitions: number): number {
  return (hashOf(entityId, 0x811c9dc5) >>> 0) % partitions;
}

/** FNV-1a with a final mix. */
export function hashOf(text: string, seed: number): number {
  let hash = seed | 0;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return avalanche(hash);
}

/** A version 8 UUID that depends on the parts alone, so that a replay gives the same id. */
export function stableId(...parts: (string | number)[]): string {
  const hex = digestOf('sha256', JSON.stringify(parts));
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(12, 15)}-a${hex.slice(15, 18)}-${hex.slice(18, 30)}`;
}

const float = new Float64Array(1);
const words = new Int32Array(float.buffer);

/** A 53-bit hash of numbers and text, made for each reading and so without allocation. */
export class IdentityHash {
  #high = 0;
  #low = 0;

  reset(): this {
    this.#high = 0x2545f491;
    this.#low = 0x1b873593;
    return this;
  }

  add(value: number | string): this {
    return typeof value === 'string' ? this.#addText(value) : this.#addNumber(value);
  }

  #addText(text: string): this {
    for (let index = 0; index < text.length; index++) this.#mix(text.charCodeAt(index));
    this.#mix(~text.length);
    return this;
  }

  #addNumber(value: number): this {
    if (Number.isNaN(value)) {
      this.#mix(0x7ff80000);
    } else {
      // Adding zero turns -0 into 0.
      float[0] = value + 0;
      this.#mix(words[0]);
      this.#mix(words[1]);
    }
    return this;
  }

  digest(): number {
    const high = avalanche(this.#high ^ avalanche(this.#low));
    return (high >>> 11) * 2 ** 32 + (avalanche(this.#low + high) >>> 0);
  }

  #mix(word: number): void {
    const high = Math.imul(this.#high ^ word, 0x9e3779b1);
    const low = Math.imul(this.#low ^ word, 0x85ebca77);
    this.#high = (((high << 13) | (high >>> 19)) + low) | 0;
    this.#low = low ^ (low >>> 15) ^ (this.#high >>> 7);
  }
}

function avalanche(value: number): number {
  let hash = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}
