// Rules on the predictions of runs. Each prediction is evaluated alone, so these rules keep no state.
import { DAY_MS } from '@portent/time';
import type { View } from '../features/types.ts';
import type { EntityModel } from '../models/types.ts';
import type { Project } from '../project.ts';
import type { YamlSource } from '../source/yaml-source.ts';
import type { MeasuredField, Stream } from '../streams/types.ts';
import type { ConditionRule } from './types.ts';

const FIELDS = ['prediction', 'lower', 'upper'].map(
  (name): MeasuredField => ({ name, id: name, column: name, type: 'number' }),
);

/**
 * A model's predictions in the form of a stream, as its rules see them. It has the name of a stream that feeds the model,
 * whose watermark then times the alerts.
 */
export function streamOfPredictions({ name, entity }: EntityModel, views: Map<string, View>): Stream {
  return {
    name: [...views.values()].find(({ stream }) => stream.entity === entity)?.stream.name ?? name,
    entity,
    ...{ key: 'entity_id', time: 'time', timezone: 'UTC', graceMs: 0, isOnChange: false, maxAheadMs: DAY_MS },
    ...{ sources: {}, measured: FIELDS, calculated: [], fields: FIELDS },
  };
}

/** Refuses what would need earlier predictions. */
export function asRuleOfRuns(source: YamlSource, rule: ConditionRule): ConditionRule {
  const why = "a rule on a model's runs sees one prediction at a time";
  for (const key of ['for', 'resolve_after'].filter((one) => source.has(['rules', rule.name, one])))
    source.mistake(['rules', rule.name, key], `${why}. To keep its alert from flapping, give it a "clear"`, 'key');
  for (const key of ['when', 'clear'] as const) {
    const stateful = rule[key]?.inputs.find(({ kind }) => !['field', 'raw', 'attribute', 'time'].includes(kind));
    if (stateful) source.mistake(['rules', rule.name, key], `${why}, and so has no ${stateful.label}`);
  }
  return { ...rule, isOfRuns: true, resolveAfterMs: 0 };
}

export function rulesOfRuns({ rules }: Project, model: string): ConditionRule[] {
  return [...rules.values()].flatMap((rule) => (rule.when && rule.isOfRuns && rule.model === model ? [rule] : []));
}
