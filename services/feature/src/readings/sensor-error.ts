import { groupBy } from '@portent/collections';
import type { SensorError, SensorErrorQuery } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { isNull } from '@portent/expressions';
import { TableStore } from '@portent/feature-store';
import type { Project, Role } from '@portent/project';
import type { Runtime } from '@portent/runtime';
import type { Readings } from './reader.ts';

const MAX_LABELS = 5000;

type Sensor = Role['sensors'][number];

/** Holds each of the newest labels against the last prediction at or before its time. */
export async function sensorError(
  { project, database }: Pick<Runtime, 'project' | 'database'>,
  predicted: Sensor,
  query: SensorErrorQuery,
  readingsOf: (entityId: string) => Promise<Readings>,
): Promise<SensorError> {
  const { name, stream, sensor } = predicted;
  const { table, field, column } = chooseTruth(project, predicted, query);
  const [fromMs, toMs] = [query.from, query.to].map((time) => time?.(table.timezone));
  const rows = await (await TableStore.open(database, table)).list({
    fromMs,
    toMs,
    newestFirst: true,
    limit: MAX_LABELS,
  });
  const labels = rows.filter(({ values }) => !isNull(values[column])).reverse();

  const [errors, naiveErrors]: number[][] = [[], []];
  for (const [entityId, ofEntity] of groupBy(labels, (label) => label.entityId)) {
    const readings = await readingsOf(entityId);
    for (const [at, { timeMs, values }] of ofEntity.entries()) {
      let prediction: unknown;
      for await (const part of readings(timeMs - (query.within ?? sensor.maxGapMs), timeMs + 1))
        prediction = part.findLast((reading) => reading.values[name] !== null)?.values[name] ?? prediction;
      if (typeof prediction !== 'number') continue;
      errors.push(prediction - Number(values[column]));
      if (at > 0) naiveErrors.push(Number(ofEntity[at - 1].values[column]) - Number(values[column]));
    }
  }
  return {
    stream: stream.name,
    predicted: name,
    unit: stream.fields.find((one) => one.name === name)?.unit,
    labels: table.name,
    field,
    unmatched: labels.length - errors.length,
    model: summarise(errors),
    naive: summarise(naiveErrors),
  };
}

function chooseTruth(project: Project, { name, stream }: Sensor, query: SensorErrorQuery) {
  const all = [...project.labels.values()]
    .filter(({ entity }) => entity === stream.entity)
    .flatMap((table) =>
      table.features.flatMap(({ name, type }, column) => (type === 'number' ? [{ table, field: name, column }] : [])),
    );
  const asked = all.filter(
    ({ table, field }) => (query.labels ?? table.name) === table.name && (query.field ?? field) === field,
  );
  const chosen = asked.length > 1 ? asked.filter(({ field }) => field === name) : asked;
  if (chosen.length === 1) return chosen[0];
  const choices = all.map(({ table, field }) => `${field} of ${table.name}`).join(', ');
  throw new PortentError(
    'invalid',
    all.length > 0
      ? `Say with "labels" and "field" which has the true values of ${name}: ${choices}.`
      : `The project has no labels with a number for each ${stream.entity.name}. Add them under "labels", and upload the true values.`,
  );
}

function summarise(errors: number[]): SensorError['model'] {
  if (errors.length === 0) return null;
  const mean = (of: (error: number) => number) => errors.reduce((sum, error) => sum + of(error), 0) / errors.length;
  return {
    count: errors.length,
    mean_absolute_error: mean(Math.abs),
    root_mean_square_error: Math.sqrt(mean((error) => error ** 2)),
    bias: mean((error) => error),
  };
}
