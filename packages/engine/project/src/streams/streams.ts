import { ARRIVAL_TIME, type ProjectFile, SourceSettings } from '@portent/contracts';
import { DAY_MS, isTimeZone } from '@portent/time';
import type { Path, YamlSource } from '../source/yaml-source.ts';
import { resolveCalculations } from './calculations.ts';
import { checkMqtt, hasFieldLevel } from './mqtt-topics.ts';
import type { EntityKind, MeasuredField, Stream } from './types.ts';

const MAX_FIELDS = 2000;
const GAP_INTERVALS = 3;
const DEFAULT_HOLD_MS = DAY_MS;
/** For a topic that names the field. The payload is then the value itself, or an object that has "value". */
const TAG_FROM_TOPIC = { tag: '@field', value: 'value' };

/** True when this long between two readings of an entity means that some are missing. */
export function isGap(stream: Stream, elapsedMs: number): boolean {
  return stream.intervalMs !== undefined && elapsedMs > GAP_INTERVALS * stream.intervalMs;
}

/** How long `time_mean` and `time_in` go on using a value if no newer reading comes. */
export function standingMsOf({ holdMs, intervalMs }: Stream): number {
  return holdMs || (intervalMs === undefined ? DEFAULT_HOLD_MS : GAP_INTERVALS * intervalMs);
}

/** The measured fields that a field is, or is calculated from. */
export function measuredBehind(stream: Stream, field: number): number[] {
  const { measured, calculated } = stream;
  if (field < measured.length) return [field];
  return calculated[field - measured.length].inputs.flatMap((input) =>
    input.kind === 'field' || input.kind === 'raw' ? measuredBehind(stream, input.field) : [],
  );
}

export function checkTimeZone(source: YamlSource, path: Path, zone: string): void {
  if (!isTimeZone(zone))
    source.mistake(path, 'expected a time zone such as Europe/Berlin, or an offset such as "+01:00"');
}

/** The fields of a stream or a table. */
export function resolveColumns(
  source: YamlSource,
  path: Path,
  section: Pick<ProjectFile['streams'][string], 'timezone' | 'fields'>,
): MeasuredField[] {
  checkTimeZone(source, [...path, 'timezone'], section.timezone);
  const fields = Object.entries(section.fields).map(([name, { type, from, unit, range }]): MeasuredField => {
    if (range && type !== 'number') source.mistake([...path, 'fields', name, 'range'], 'only a number has a range');
    return { name, id: name, type, unit, range, column: from ?? name };
  });
  if (fields.length < 1 || fields.length > MAX_FIELDS) {
    source.mistake([...path, 'fields'], `expected 1 to ${MAX_FIELDS} fields`);
  }
  return fields;
}

export function resolveStream(
  source: YamlSource,
  name: string,
  section: ProjectFile['streams'][string],
  entities: Map<string, EntityKind>,
): Stream | undefined {
  const path = ['streams', name];
  const entity = source.reference([...path, 'entity'], 'entity', section.entity, entities);
  if (!entity) return undefined;
  const measured = resolveColumns(source, path, section);
  const { key, time = ARRIVAL_TIME, id, timezone, mqtt } = section;
  if (mqtt) checkMqtt(source, [...path, 'mqtt'], mqtt, key);
  const tagValue = section.tag_value ?? (hasFieldLevel(mqtt?.topic ?? '', key) ? TAG_FROM_TOPIC : undefined);
  if (section.tag_value && new Set([key, time, section.tag_value.tag, section.tag_value.value]).size < 4)
    source.mistake([...path, 'tag_value'], 'expected two different columns, and neither the key nor the time');

  const isOnChange = section.reporting === 'on_change';
  // A hold of zero lets a formula read the sensors that came in separate messages with the same time.
  const hold = section.hold ?? (isOnChange ? DEFAULT_HOLD_MS : tagValue ? 0 : undefined);
  const computed = resolveCalculations(source, path, { ...section, hold }, entity, measured);
  if (!computed) return undefined;

  return {
    name,
    entity,
    key,
    time,
    id,
    tagValue,
    offline: mqtt?.sparkplug === undefined ? undefined : '@offline',
    timezone,
    intervalMs: section.interval,
    graceMs: section.grace,
    isOnChange,
    holdMs: hold,
    maxAheadMs: section.max_ahead,
    maxBehindMs: section.max_behind,
    sources: Object.fromEntries(Object.entries(section).filter(([key]) => key in SourceSettings.shape)),
    measured,
    ...computed,
  };
}
