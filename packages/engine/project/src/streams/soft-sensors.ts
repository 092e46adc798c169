import type { ProjectFile } from '@portent/contracts';
import { check } from '@portent/expressions';
import { DAY_MS } from '@portent/time';
import type { Path, YamlSource } from '../source/yaml-source.ts';
import { computedId } from './identity.ts';
import { readingScope } from './reading-scope.ts';
import type { EntityKind, Field, ReadingInput, SoftSensor, Stream } from './types.ts';

const MAX_CELLS = 100_000;
/** The longest span of an entity's values that a soft sensor holds in memory. */
const MAX_REACH_MS = 31 * DAY_MS;
const GAP_STEPS = 3;

export function isSoftSensor(calculation: Stream['calculated'][number]): calculation is SoftSensor {
  return 'model' in calculation;
}

/** The stream's predicted fields. */
export function sensorsOf(stream: Stream): { field: Field; sensor: SoftSensor }[] {
  return stream.calculated.flatMap((sensor, at) =>
    isSoftSensor(sensor) ? [{ field: stream.fields[stream.measured.length + at], sensor }] : [],
  );
}

/** How far back the readings go that a predicted field may depend on, through all the sensors that it may read. */
export function reachOfSensors(stream: Stream): number {
  const reaches = sensorsOf(stream).map(
    ({ sensor: { steps, stepMs, maxGapMs, metrics } }) =>
      steps * stepMs + maxGapMs + Math.max(...metrics.map(({ shiftMs }) => shiftMs)),
  );
  return reaches.reduce((sum, reachMs) => sum + reachMs, 0);
}

/** `fields` are the fields that the sensor may read. */
export function resolveSoftSensor(
  source: YamlSource,
  path: Path,
  name: string,
  { predicted, interval = 0, hold }: ProjectFile['streams'][string],
  entity: EntityKind,
  fields: Field[],
): { sensor: SoftSensor; field: Field } | undefined {
  const { model, unit, inputs, window: windowMs, step: stepMs, gaps, max_gap, where: condition } = predicted[name];
  const numbers = new Map(fields.flatMap((field, at) => (field.type === 'string' ? [] : [[field.name, at]])));
  const metrics = inputs.flatMap(({ field: wanted, shift }, index) => {
    const field = source.reference([...path, 'inputs', index], 'number field', wanted, numbers);
    return field === undefined ? [] : [{ field, shiftMs: shift }];
  });
  const steps = windowMs / stepMs;
  const maxGapMs = max_gap ?? GAP_STEPS * Math.max(stepMs, interval);
  if (!Number.isInteger(steps)) source.mistake([...path, 'window'], 'expected a whole number of steps');
  else if (steps * inputs.length > MAX_CELLS)
    source.mistake([...path, 'step'], `expected at most ${MAX_CELLS} values in all, not ${inputs.length} × ${steps}`);
  if (inputs.some(({ shift }) => windowMs + shift + maxGapMs > MAX_REACH_MS))
    source.mistake([...path, 'window'], 'expected the window, a shift and max_gap to reach back 31d at most');
  if (gaps === 'nan' && max_gap !== undefined)
    source.mistake([...path, 'max_gap'], 'with "gaps: nan" no gap is filled, so leave this out', 'key');
  const where =
    condition === undefined
      ? undefined
      : source.formula([...path, 'where'], () => check(condition, readingScope(entity, fields), 'boolean'));
  if (metrics.length < inputs.length) return undefined;

  const reads = metrics.map(({ field }): ReadingInput => ({ kind: 'field', field, label: '', type: 'number' }));
  const sensor = { model, metrics, steps, stepMs, gaps, maxGapMs, where, inputs: [...reads, ...(where?.inputs ?? [])] };
  const dependsOn = [
    ...sensor.inputs.flatMap((input) => ('field' in input ? [fields[input.field].id] : [])),
    metrics.map(({ shiftMs }) => shiftMs),
    [model, steps, stepMs, gaps, maxGapMs, where && hold],
  ];
  return { sensor, field: { name, id: computedId(name, condition ?? 'true', dependsOn), type: 'number', unit } };
}
