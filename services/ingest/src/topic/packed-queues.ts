// A few large values cross to another thread much faster than many small ones.
import type { Message, Queue } from './clean-messages.ts';

export interface PackedQueue {
  hasMore: boolean;
  /** Every value in turn. */
  bytes: Uint8Array<ArrayBuffer>;
  lengths: Uint32Array;
  keys: (string | undefined)[];
  /** By index, for the few messages that have more than a key and a value. */
  others: Map<number, Pick<Message, 'unreadable' | 'keyBinds'>>;
}

export function bytesOf(queues: Queue[]): number {
  return queues.reduce((sum, { messages }) => messages.reduce((bytes, { value }) => bytes + value.length, sum), 0);
}

export function packQueue(queue: Queue): PackedQueue {
  const { messages, hasMore } = queue;
  const bytes = Buffer.allocUnsafeSlow(bytesOf([queue]));
  const lengths = new Uint32Array(messages.length);
  const others: PackedQueue['others'] = new Map();
  let end = 0;
  const keys = messages.map(({ key, value, unreadable, keyBinds }, index) => {
    bytes.set(value, end);
    end += value.length;
    lengths[index] = value.length;
    if (unreadable || keyBinds) others.set(index, { unreadable, keyBinds });
    return key;
  });
  return { hasMore, bytes, lengths, keys, others };
}

export function unpackQueue({ hasMore, bytes, lengths, keys, others }: PackedQueue): Queue {
  let end = bytes.byteOffset;
  const messages = keys.map((key, index): Message => {
    const value = Buffer.from(bytes.buffer, end, lengths[index]);
    end += value.length;
    return others.has(index) ? { key, value, ...others.get(index) } : { key, value };
  });
  return { messages, hasMore };
}
