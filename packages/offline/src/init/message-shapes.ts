// Works out, from some JSON messages of one kind, which keys name the entity, the time and the sensors.

import {
  entityNameRank,
  isIdentifierName,
  isSecondaryTimeName,
  isValueName,
  mentionsTime,
  sensorNameRank,
} from '@portent/files';
import { readSensorValue } from '@portent/ingestion';
import { lastKeyOf } from '@portent/text';
import { parseBooleanWord } from '@portent/text/cells';
import { parseInstant } from '@portent/time';
import type { StreamOutline } from './project-text.ts';

/** A message's plain values, by their paths. */
export type Leaves = Map<string, unknown>;

/** Names such as `id` and `name`, which may as well belong to the message. */
const WEAK_RANK = 2;
const USUAL_SHARE = 0.9;
const EARLIEST_MS = Date.UTC(2000, 0);
const LATEST_MS = Date.UTC(2100, 0);

/** A few odd messages, such as a heartbeat among readings, should not hide a key, a time or a sensor. */
function nearlyAll<Item>(items: Item[], test: (item: Item) => boolean): boolean {
  return items.filter(test).length >= items.length * USUAL_SHARE;
}

/** The paths that nearly every message has, the shortest first. */
function commonPaths(messages: Leaves[]): string[] {
  const isFilled = (path: string) => nearlyAll(messages, (leaves) => (leaves.get(path) ?? '') !== '');
  return [...new Set(messages.slice(0, 10).flatMap((leaves) => [...leaves.keys()]))]
    .filter(isFilled)
    .sort((a, b) => a.split('.').length - b.split('.').length);
}

export function findTime(messages: Leaves[]): string | undefined {
  const isTime = (path: string, value: unknown) => {
    const timeMs = parseInstant(value) ?? 0;
    return (
      timeMs >= EARLIEST_MS && timeMs < LATEST_MS && (mentionsTime(lastKeyOf(path)) || /^\d{4}-.*:/.test(String(value)))
    );
  };
  // A date is not the whole time where a clock stands beside it, and only files can join the two.
  const hasClock = [...messages[0].values()].some((value) => /^\d\d?:\d\d(:\d\d)?$/.test(String(value)));
  // Counters say when they were last reset, and that is no time of a reading.
  const paths = commonPaths(messages).filter(
    (path) =>
      !(hasClock && /^\d{4}-?\d\d-?\d\d$/.test(String(messages[0].get(path)))) &&
      !/start|boot|since|reset/i.test(lastKeyOf(path)) &&
      nearlyAll(messages, (leaves) => isTime(path, leaves.get(path))),
  );
  return paths.find((path) => !isSecondaryTimeName(lastKeyOf(path)) && !/\.\d+\./.test(path)) ?? paths[0];
}

/** With `isSure`, only a key whose name leaves no doubt. */
export function findKey(
  messages: Leaves[],
  { isSure = false, except = [] as (string | undefined)[] },
): string | undefined {
  const isName = (value: unknown) => typeof value === 'string' || Number.isInteger(value);
  const candidates = commonPaths(messages)
    .filter((path) => !except.includes(path) && nearlyAll(messages, (leaves) => isName(leaves.get(path))))
    .map((path) => {
      const first = messages[0].get(path);
      const varies = messages.some((leaves) => leaves.get(path) !== first);
      return { path, varies, rank: keyRankOf(path, first, varies) };
    })
    .filter(({ rank }) => rank >= 0 && (!isSure || rank < WEAK_RANK));
  return candidates.sort((a, b) => Number(b.varies) - Number(a.varies) || a.rank - b.rank)[0]?.path;
}

/** 0 for a path that surely names the entity, higher for less likely paths, and -1 for a path that does not. */
function keyRankOf(path: string, example: unknown, varies: boolean): number {
  if (/event|message|msg|dedup|request|uuid|tenant|application/i.test(path)) return -1;
  if (/(^|\.)(device|dev)\.(id|name)$/i.test(path)) return 0;
  const rank = entityNameRank(lastKeyOf(path));
  const isText = typeof example === 'string' && readSensorValue(example, 'number') === undefined;
  // A number under a name such as "pump" is more likely a measurement.
  if (rank === WEAK_RANK && !isText && !isIdentifierName(lastKeyOf(path))) return -1;
  return rank < 0 && isText && varies && !path.includes('.') ? WEAK_RANK + 1 : rank;
}

/** Set if each message names one sensor and gives its value. */
export function findTagValue(messages: Leaves[]): StreamOutline['tagValue'] {
  const value = [...messages[0].keys()].find(
    (path) => isValueName(lastKeyOf(path)) && nearlyAll(messages, (leaves) => leaves.has(path)),
  );
  const [tag] = commonPaths(messages)
    .filter((path) => sensorNameRank(path) >= 0 && typeof messages[0].get(path) === 'string')
    .sort((a, b) => sensorNameRank(a) - sensorNameRank(b));
  if (!tag || !value) return undefined;
  // A bare "name" or "sensor" names the machine, unless something else does.
  return sensorNameRank(tag) === 0 || findKey(messages, { except: [tag, value] }) ? { tag, value } : undefined;
}

/** The paths at which nearly every value can be read as a number or a boolean. */
export function findSensors(messages: Leaves[], except: (string | undefined)[]): StreamOutline['sensors'] {
  const valuesOf = new Map<string, unknown[]>();
  for (const leaves of messages) {
    for (const [path, value] of leaves) {
      if (!valuesOf.has(path)) valuesOf.set(path, []);
      if (value !== null && value !== '') valuesOf.get(path)?.push(value);
    }
  }
  return [...valuesOf].flatMap(([name, values]) => {
    const numbers = values.map((value) => readSensorValue(value, 'number'));
    const isLabel = isIdentifierName(lastKeyOf(name)) || (mentionsTime(lastKeyOf(name)) && Number(values[0]) > 1e9);
    if (
      except.includes(name) ||
      isLabel ||
      values.length === 0 ||
      !nearlyAll(numbers, (number) => number !== undefined)
    )
      return [];
    const present = (numbers as number[]).filter(Number.isFinite);
    // A text that has only ever been "unknown" may yet be anything.
    if (present.length === 0 && values.every((value) => typeof value === 'string') && valuesOf.size > 1) return [];
    const isFlag = (value: unknown) => typeof value === 'boolean' || !Number.isNaN(parseBooleanWord(String(value)));
    const type = present.length > 0 && values.filter(isFlag).length === present.length ? 'boolean' : 'number';
    const sorted = Float64Array.from(present).sort();
    return [
      {
        name,
        type,
        min: sorted[0] ?? Number.POSITIVE_INFINITY,
        max: sorted.at(-1) ?? Number.NEGATIVE_INFINITY,
      } as const,
    ];
  });
}
