import type { Attributes, Detection, Prediction } from '@portent/contracts';
import { fromValue } from '@portent/expressions';
import { blankFrame, layoutOf, setValue } from '@portent/frames';
import type { ConditionRule } from '@portent/project';
import { inOwnUnit } from '@portent/time';
import { bindBreaches } from './breaches.ts';
import { ReadingCursor } from './state/reading-cursor.ts';
import { bindWatched } from './watched-values.ts';

/**
 * Evaluates a rule on a run's predictions. The rule has no state, so every prediction that breaks it fires, and every
 * normal one recovers. The alert policy tells a new fault from one that lasts.
 */
export function runDetections(
  rule: ConditionRule,
  predictions: Prediction[],
  attributesOf: (entityId: string) => Attributes,
): Detection[] {
  const { stream, when, clear } = rule;
  const layout = layoutOf(stream.fields);
  const cursor = new ReadingCursor(stream, attributesOf);
  const [holds, isClear, measure] = [cursor.bind(when), clear && cursor.bind(clear), bindBreaches(rule, cursor)];
  const watched = bindWatched(rule, cursor);
  const shown = [...new Map(when.inputs.map((input) => [input.label, input])).values()]
    .filter(({ kind }) => kind !== 'time')
    .map((input) => ({ ...input, read: cursor.bindInput(input) }));

  return predictions.flatMap((one): Detection[] => {
    const about = { rule: rule.name, entity_id: one.entity_id, time_ms: Date.parse(one.time) };
    const frame = blankFrame(stream.name, layout, one.entity_id, about.time_ms);
    for (const [field, value] of [one.prediction, one.lower, one.upper].entries())
      setValue(frame, 0, field, value ?? Number.NaN);
    cursor.moveTo(frame, 0);
    const condition = holds();
    if (condition === 0 && (!isClear || isClear() === 1)) return [{ ...about, event: 'recovered', evidence: [] }];
    if (condition !== 1) return [];
    const evidenceOf = (inputs: typeof shown) =>
      inputs.map(({ label, type, read }) => ({ label, value: fromValue(read(), type) }));
    const unit = one.remaining_life && inOwnUnit(one.remaining_life).unit;
    const values = watched.flatMap(({ field, measure }) => {
      const { value, excess } = measure();
      return Number.isFinite(excess) ? [{ field, unit, first: value, peak: value, latest: value, excess }] : [];
    });
    const firing = { ...about, event: 'fired', breaches: measure(), values } as const;
    if (one.remaining_life === undefined || one.prediction === null)
      return [{ ...firing, evidence: evidenceOf(shown) }];

    const { unitMs } = inOwnUnit(one.remaining_life);
    const estimates = {
      'remaining life': one.prediction,
      'the low estimate': one.lower,
      'the high estimate': one.upper,
    };
    const evidence = [
      ...Object.entries(estimates).flatMap(([label, value]) =>
        value === undefined ? [] : [{ label, value: Number(value.toPrecision(3)), unit }],
      ),
      ...evidenceOf(shown.filter(({ kind }) => kind === 'attribute')),
    ];
    return [{ ...firing, evidence, due_ms: about.time_ms + Math.round((one.lower ?? one.prediction) * unitMs) }];
  });
}
