import { leavesOf } from '@portent/text';
import { mentionsTime } from '../layout/names.ts';

type JsonObject = Record<string, unknown>;
/** True for an object that is known to be one reading, whatever lists it holds. */
type IsReading = (object: JsonObject) => boolean;

const MAX_WRAPPERS = 6;
const MAX_LEAVES = 500;
const MIN_OWN_NUMBERS = 4;
const TIME_KEY = /^(time|timestamp|ts|datetime|date)$/i;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/**
 * The readings inside a value that wraps them, as API answers and data frames do; undefined when it wraps none.
 * Each reading inherits the plain members around it, which is where a device's name tends to be.
 */
export function unwrap(value: unknown, isReading: IsReading, depth = 0): JsonObject[] | undefined {
  if (depth > MAX_WRAPPERS || typeof value !== 'object' || value === null) return undefined;
  if (Array.isArray(value)) {
    if (value.length === 0 || !value.every(isObject)) return undefined;
    return value.flatMap((element) => unwrap(element, isReading, depth + 1) ?? [element]);
  }
  const object = value as JsonObject;
  const members = Object.entries(object);
  if (!members.some(([, member]) => typeof member === 'object' && member !== null)) return undefined;

  if (isReading(object)) return undefined;

  const hasOwnTime = members.some(([name, member]) => TIME_KEY.test(name) && typeof member !== 'object');
  const inner =
    (hasOwnTime ? undefined : (fromRows(object) ?? fromColumns(members))) ?? fromMembers(members, isReading, depth);
  // A reading may hold a list of its own, such as its alarms.
  if (!inner || (hasOwnTime && !Object.keys(inner[0] ?? {}).some((key) => TIME_KEY.test(key) || key === 'value')))
    return undefined;
  // Numbers around the readings are counts and page sizes, unless they are ids or this is itself a reading.
  const labels = members.filter(
    ([name, member]) => typeof member === 'string' || isLabel(name, member, depth > 0 || hasOwnTime),
  );
  const inherited = Object.fromEntries(labels);
  return inner.map((reading) => ({ ...inherited, ...reading }));
}

/** True for a device's message with a list in it, as opposed to a list of readings with a few details around it. */
export function isMessage(object: JsonObject): boolean {
  const [first] = unwrap(object, () => false) ?? [];
  if (!first) return true;
  const leaves = [...leavesOf(object, MAX_LEAVES)];
  const own = leaves.filter(([path]) => !/\.\d+(\.|$)/.test(path));
  const hasTimedList = Object.keys(first).some(
    (key) => key === 'index' || (mentionsTime(key) && first[key] !== object[key]),
  );
  // A network server lists its gateways with their times, beside the message's own time and many numbers.
  const isWhole =
    own.some(([path]) => mentionsTime(path)) &&
    own.filter(([, value]) => typeof value === 'number').length >= MIN_OWN_NUMBERS;
  return leaves.length < MAX_LEAVES && (!hasTimedList || isWhole);
}

function isLabel(name: string, member: unknown, isReading: boolean): boolean {
  if (typeof member === 'number') return isReading || /id$/i.test(name);
  return isObject(member) && Object.values(member).every((inner) => typeof inner === 'string');
}

/** `{columns: [...], data: [[...]]}`, or a series of `[time, value]` pairs. */
function fromRows(object: JsonObject): JsonObject[] | undefined {
  const rows = Object.values(object).find(
    (member): member is unknown[][] => Array.isArray(member) && member.length > 0 && member.every(Array.isArray),
  );
  if (!rows) return undefined;
  const { columns, index } = object;
  const pair = Number(rows[0][1]) > 1e9 && !(Number(rows[0][0]) > 1e9) ? ['value', 'time'] : ['time', 'value'];
  const names = Array.isArray(columns) ? columns.map(String) : rows[0].length === 2 ? pair : undefined;
  if (!names) return undefined;
  return rows.map((row, at) => ({
    ...(Array.isArray(index) && { index: index[at] }),
    ...Object.fromEntries(names.map((name, column) => [name, row[column]])),
  }));
}

/** `{time: [...], temperature: [...]}`, or the same with each column an object keyed by row. */
function fromColumns(members: [string, unknown][]): JsonObject[] | undefined {
  const lists = members.filter((entry): entry is [string, unknown[]] => {
    return Array.isArray(entry[1]) && !entry[1].some((cell) => typeof cell === 'object' && cell !== null);
  });
  const hasTimes = lists.some(([name]) => /time|date|^ts?$/i.test(name));
  if (hasTimes && lists.length >= 2 && lists.every(([, cells]) => cells.length === lists[0][1].length)) {
    return lists[0][1].map((_, at) => Object.fromEntries(lists.map(([name, cells]) => [name, cells[at]])));
  }
  if (!members.every((entry): entry is [string, JsonObject] => isObject(entry[1]))) return undefined;
  const startsWithDigit = (key: string) => /^\d/.test(key);
  if (members.every(([key]) => startsWithDigit(key))) return members.map(([index, row]) => ({ index, ...row }));
  const keys = Object.keys(members[0][1]);
  if (keys.length === 0 || !keys.every(startsWithDigit)) return undefined;
  return keys.map((index) => ({ index, ...Object.fromEntries(members.map(([name, cells]) => [name, cells[index]])) }));
}

/** The longest list among the members. Several lists of one shape are a series each, named by their keys. */
function fromMembers(members: [string, unknown][], isReading: IsReading, depth: number): JsonObject[] | undefined {
  const lists = members
    .map(([series, member]) => ({ series, readings: unwrap(member, isReading, depth + 1) ?? [] }))
    .filter(({ readings }) => readings.length > 0)
    .sort(
      (a, b) =>
        Number(isTimed(b.readings[0])) - Number(isTimed(a.readings[0])) || b.readings.length - a.readings.length,
    );
  const shape = (reading: JsonObject) => Object.keys(reading).join();
  const alike = lists.filter(({ readings }) => shape(readings[0]) === shape(lists[0].readings[0]));
  if (alike.length < 2) return alike[0]?.readings;
  return alike.flatMap(({ series, readings }) => readings.map((reading) => ({ series, ...reading })));
}

function isTimed(reading: JsonObject): boolean {
  return Object.keys(reading).some((key) => TIME_KEY.test(key));
}
