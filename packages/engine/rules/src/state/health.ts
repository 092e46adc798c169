// Look-backs on the health of an entity's sensors and link. Each watches all its fields at once, since a rule for every
// sensor would multiply the state of a large fleet.

import type { Frame } from '@portent/frames';
import { outOfRangeAt } from '@portent/frames';
import type { ReadingInput, Stream } from '@portent/project';
import type { EntityMemory, Lists } from './entity-memory.ts';
import { moments } from './look-backs.ts';

/** One long silence is an outage, not a flaky link, so it counts as this many readings at most. */
const MAX_MISSED_AT_ONCE = 10;
const MAX_REMEMBERED_VIOLATIONS = 256;

export type HealthInput = ReadingInput & { kind: 'health' };

/** `slot` is the entity's in the memory. */
export interface HealthCheck {
  /** `elapsedMs` is the time since the entity's reading before, or NaN. */
  add(slot: number, frame: Frame, row: number, elapsedMs: number): void;
  /** The highest count of any field, or that of the whole entity. */
  read(slot: number, timeMs: number): number;
  /** After `read`: the count of each field. */
  counts(slot: number): number[];
}

export function healthKey({ check, spanMs, fields }: HealthInput, stream: Stream): string {
  return [check, spanMs, ...fields.map((field) => stream.fields[field].name)].join(' ');
}

export function healthCheck(input: HealthInput, stream: Stream, memory: EntityMemory): HealthCheck {
  const key = healthKey(input, stream);
  if (input.check === 'repeats') return repeats(input.fields, memory, key);
  if (input.check === 'missed') return missed(input.spanMs, stream.intervalMs ?? Number.NaN, memory, key);
  return outOfRange(input.fields, input.spanMs, memory.declareLists<number>(key, []));
}

/** The state is each field's count of repeats, followed by each field's last value. */
function repeats(fields: number[], memory: EntityMemory, key: string): HealthCheck {
  const count = fields.length;
  const place = memory.declare(key, [...fields.map(() => 0), ...fields.map(() => Number.NaN)]);
  const startOf = (slot: number) => slot * memory.width + place;
  return {
    add(slot, { values, layout }, row) {
      const { numbers } = memory;
      for (let index = 0, at = startOf(slot); index < count; index++, at++) {
        const value = values[row * layout.length + fields[index]];
        if (Number.isNaN(value)) continue;
        numbers[at] = value === numbers[at + count] ? numbers[at] + 1 : 0;
        numbers[at + count] = value;
      }
    },
    read(slot) {
      const { numbers } = memory;
      let highest = 0;
      for (let at = startOf(slot), end = at + count; at < end; at++) if (numbers[at] > highest) highest = numbers[at];
      return highest;
    },
    counts: (slot) => [...memory.numbers.subarray(startOf(slot), startOf(slot) + count)],
  };
}

/** An entity's list holds a time and a place in `fields` for each violation, so a sound entity has none. */
function outOfRange(fields: number[], spanMs: number, lists: Lists): HealthCheck {
  function counts(slot: number): number[] {
    const list = lists.peek(slot);
    const found = fields.map(() => 0);
    for (let at = 1; at < list.length; at += 2) found[list[at]]++;
    return found;
  }
  return {
    add(slot, { raw, layout, times, values }, row) {
      if (raw.size === 0) return;
      for (const field of fields) {
        const cell = row * layout.length + field;
        if (Number.isNaN(values[cell]) && outOfRangeAt({ raw }, cell) !== undefined)
          lists.own(slot).push(times[row], fields.indexOf(field));
      }
      const list = lists.peek(slot);
      if (list.length > 2 * MAX_REMEMBERED_VIOLATIONS) list.splice(0, list.length - 2 * MAX_REMEMBERED_VIOLATIONS);
    },
    read(slot, timeMs) {
      const list = lists.peek(slot);
      while (list.length > 0 && list[0] < timeMs - spanMs) list.splice(0, 2);
      return list.length === 0 ? 0 : Math.max(...counts(slot));
    },
    counts,
  };
}

/** An early reading makes up for a late reading, so that jitter does not count as loss. */
function missed(spanMs: number, intervalMs: number, memory: EntityMemory, key: string): HealthCheck {
  const sum = moments(spanMs, 'sum');
  const lists = memory.declareLists(key, sum.blank);
  return {
    add(slot, { times }, row, elapsedMs) {
      const lost = Math.min(MAX_MISSED_AT_ONCE, elapsedMs / intervalMs - 1);
      if (lost) sum.add(lists.own(slot), times[row], lost);
    },
    read: (slot, timeMs) => Math.max(0, Math.round(sum.read(lists.peek(slot), timeMs) || 0)),
    counts: () => [],
  };
}
