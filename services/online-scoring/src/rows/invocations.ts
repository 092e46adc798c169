import { randomUUID } from 'node:crypto';
import { type InvocationAnswer, type ModelVersion, ROUTES, toEntityId } from '@portent/contracts';
import { fromValue, isNull } from '@portent/expressions';
import { groupBy } from '@portent/frames';
import { namesInputs } from '@portent/project';
import type { Router } from '@portent/runtime';
import type { Choice } from '../experiments/running.ts';
import { blame, type Serving } from '../models/serving.ts';
import { invokeBare } from './bare-model.ts';
import type { FeatureFinder } from './inputs.ts';
import type { RowPredictor } from './predictor.ts';
import { RequestRows } from './request-rows.ts';
import { readFirst } from './rows.ts';

type Answer = Omit<InvocationAnswer, 'model_id'>;

export function serveInvocations(
  router: Router,
  serving: Serving,
  predictor: RowPredictor,
  finder: FeatureFinder,
): void {
  const { catalogue, experiments, meter, pool, recent } = serving;

  async function answer(stored: ModelVersion, rows: RequestRows, withInputs: boolean): Promise<Answer> {
    const { model_id, version: model_version } = stored;
    if (!namesInputs(stored.manifest)) {
      const predictions = await invokeBare(pool, stored, rows).catch(blame(model_id, model_version));
      const details = predictions.map(() => ({ model_version, stale: [], missing: [], defaulted: [] }));
      return { predictions, degraded: false, details };
    }
    const { outcomes, marks, values, degraded } = await predictor
      .predict(stored, rows, finder)
      .catch(blame(model_id, model_version));
    const inputsAt = (row: number) =>
      Object.fromEntries(
        predictor
          .prepare(stored)
          .plan.inputs.map(({ name, type }) => [name, fromValue(values.get(name)?.[row] ?? Number.NaN, type)]),
      );
    return {
      predictions: outcomes.map((outcome) => (typeof outcome === 'number' ? outcome : null)),
      degraded,
      details: outcomes.map((outcome, row) => ({
        model_version,
        ...marks[row],
        ...(typeof outcome !== 'number' && outcome),
        ...(withInputs && { inputs: inputsAt(row) }),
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
        () => answer(stored, rows.select(places), query.with_inputs),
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
        await (namesInputs(stored.manifest)
          ? predictor.mustPredict(stored, answered, finder)
          : invokeBare(pool, stored, answered));
      });
    }
    return whole;
  });
}
