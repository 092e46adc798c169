// Packs messages into a few large buffers, which cross to another thread much faster than many small buffers.
import type { Incoming } from '@portent/bus';

/** With `keyBinds`, a reading may not name another entity than the key does. `field` names the sensor that it is about. */
export type Message = Omit<Incoming, 'offset'> & { keyBinds?: boolean; field?: string };

/** Messages of one partition or session, in order. */
export interface Queue {
  messages: Message[];
  hasMore: boolean;
}

export interface PackedQueues {
  /** All message values, concatenated. */
  bytes: Uint8Array<ArrayBuffer>;
  queues: PackedQueue[];
}

export interface PackedQueue {
  hasMore: boolean;
  /** The start of each value in `bytes`, followed by the end of the last value. */
  bounds: Uint32Array;
  keys: (string | undefined)[];
  /** By index, for the few messages that have more than a key and a value. */
  others: Map<number, Pick<Message, 'unreadable' | 'keyBinds' | 'field'>>;
}

export function packQueues(queues: Queue[]): PackedQueues {
  const length = queues.reduce((sum, { messages }) => messages.reduce((all, { value }) => all + value.length, sum), 0);
  const bytes = Buffer.allocUnsafeSlow(length);
  let end = 0;
  const pack = ({ messages, hasMore }: Queue): PackedQueue => {
    const bounds = new Uint32Array(messages.length + 1).fill(end);
    const others: PackedQueue['others'] = new Map();
    const keys = messages.map(({ key, value, unreadable, keyBinds, field }, index) => {
      bytes.set(value, end);
      end += value.length;
      bounds[index + 1] = end;
      if (unreadable || keyBinds) others.set(index, { unreadable, keyBinds, field });
      return key;
    });
    return { hasMore, bounds, keys, others };
  };
  return { bytes, queues: queues.map(pack) };
}
