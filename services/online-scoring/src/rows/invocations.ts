import { randomUUID } from 'node:crypto';
import { groupBy } from '@portent/collections';
import { type InvocationAnswer, type ModelVersion, namesInputs, ROUTES, toEntityId } from '@portent/contracts';
import { fromValue, isNull } from '@portent/expressions';
import { detailsOf, type FeatureFinder, numberOf, type RowPredictor, readFirst } from '@portent/prediction';
import type { Router } from '@portent/runtime';
import type { Choice } from '../experiments/running.ts';
import { blame, type Serving } from '../models/serving.ts';
import { invokeBare } from './bare-model.ts';
import { columnsOf } from './columns.ts';
import { RequestRows } from './request-rows.ts';

type Wishes = Record<'with_inputs' | 'with_factors', boolean>;
type Answer = Omit<InvocationAnswer, 'model_id'>;

export function serveInvocations(
  router: Router,
  serving: Serving,
  predictor: RowPredictor,
  finder: FeatureFinder,
): void {
  const { catalogue, experiments, meter, pool, recent } = serving;

  async function answer(stored: ModelVersion, rows: RequestRows, query: Wishes): Promise<Answer> {
    const { model_id, version: model_version } = stored;
    if (!namesInputs(stored.manifest)) {
      const predictions = await invokeBare(pool, stored, rows).catch(blame(model_id, model_version));
      const details = predictions.map(() => ({ model_version, stale: [], missing: [], defaulted: [] }));
      return { predictions, degraded: false, details };
    }
    const { results, values, degraded } = await predictor
      .predict(stored, rows, finder, { withFactors: query.with_factors })
      .catch(blame(model_id, model_version));
    const inputsAt = (row: number) =>
      Object.fromEntries(
        predictor
          .prepare(stored)
          .plan.inputs.map(({ name, type }) => [name, fromValue(values.get(name)?.[row] ?? Number.NaN, type)]),
      );
    return {
      predictions: results.map(({ outcome }) => numberOf(outcome)),
      degraded,
      details: results.map((result, row) => ({
        ...detailsOf(result),
        ...(query.with_inputs && { inputs: inputsAt(row) }),
      })),
    };
  }

  /** A split's entity is in its own key, else in `entity_id`, else in the key of the release's first look-up. */
  async function choose(name: string, rows: RequestRows): Promise<Choice[]> {
    const released = await catalogue.released(name);
    if (!experiments.isRunning(name)) return rows.places.map(() => ({ version: released }));
    const stored = await catalogue.version(name, released);
    const plan = namesInputs(stored.manifest) ? predictor.prepare(stored).plan : undefined;
    const key = experiments.keyOf(name);
    const ids = readFirst(
      rows,
      key ? [key] : ['entity_id', ...((plan?.subject ?? plan?.lookups[0])?.keys ?? [])],
      'string',
    );
    return rows.places.map((row) =>
      experiments.choose(name, released, ids && !isNull(ids[row]) ? toEntityId(ids[row]) : undefined),
    );
  }

  router.on(ROUTES.getColumns, async ({ params: { name }, query }) => {
    const stored = await catalogue.version(name, query.version ?? (await catalogue.released(name)));
    const { plan, texts } = predictor.prepare(stored);
    return { model_id: name, model_version: stored.version, timezone: plan.timezone, columns: columnsOf(plan, texts) };
  });

  router.on(ROUTES.invoke, async ({ params: { name }, query, body }) => {
    const rows = RequestRows.of(body);
    const { version: wanted } = query;
    if (wanted) await catalogue.version(name, wanted);
    const choices: Choice[] = wanted ? rows.places.map(() => ({ version: wanted })) : await choose(name, rows);
    const whole: InvocationAnswer = { predictions: [], model_id: name, degraded: false, details: [] };
    const parts = [...groupBy(rows.places, (row) => choices[row].version)].map(async ([version, places]) => {
      const stored = await catalogue.version(name, version);
      const part = await meter.measure(
        { model_id: name, version, via: 'invocations' },
        () => answer(stored, rows.select(places), query),
        ({ degraded, details }) => ({ rows: places.length, degraded, hasErrors: details.some(({ error }) => error) }),
      );
      whole.degraded ||= part.degraded;
      for (const [at, row] of places.entries())
        [whole.predictions[row], whole.details[row]] = [part.predictions[at], part.details[at]];
    });
    await Promise.all(parts);

    for (const [row, { trial }] of choices.entries()) {
      if (!trial) continue;
      const [prediction_id, value] = [randomUUID(), whole.predictions[row]];
      whole.details[row].prediction_id = prediction_id;
      experiments.note({ ...trial, prediction_id, prediction: typeof value === 'number' ? value : null });
    }
    const answered = rows.select(rows.places.filter((row) => !whole.details[row].error));
    if (!wanted && answered.count > 0) {
      recent.add(name, JSON.stringify(body).length / 8, async (candidate) => {
        const stored = await catalogue.version(name, candidate);
        return namesInputs(stored.manifest)
          ? predictor.mustPredict(stored, answered, finder)
          : invokeBare(pool, stored, answered);
      });
    }
    return whole;
  });
}
