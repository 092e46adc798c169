import type { ProjectFile } from '@portent/contracts';
import { quote } from '@portent/errors';
import { check, FormulaError, parse } from '@portent/expressions';
import { parseDuration } from '@portent/time';
import { healthFunctions } from './health-functions.ts';
import { namesIn } from './names-in.ts';
import type { OnlineModel, Rule, Stream } from './project.ts';
import { readingScope } from './reading-scope.ts';
import type { YamlSource } from './yaml-source.ts';

export function resolveRule(
  source: YamlSource,
  name: string,
  section: ProjectFile['rules'][string],
  streams: Map<string, Stream>,
  models: Map<string, OnlineModel>,
): Rule | undefined {
  const path = ['rules', name];
  const { model, severity, description } = section;
  if ((model === undefined) === (section.stream === undefined)) {
    source.mistake(path, 'expected either the "stream" or the "model" that it judges');
    return undefined;
  }
  const scorers = new Map([...models].flatMap(([other, { events }]) => (events ? [[other, events.scored]] : [])));
  const stream =
    model === undefined
      ? source.reference([...path, 'stream'], 'stream', String(section.stream), streams)
      : source.reference([...path, 'model'], 'model of events', model, scorers);
  if (!stream) return undefined;
  const scope = readingScope(stream.entity, stream.fields, healthFunctions(stream));
  const when = source.formula([...path, 'when'], () => {
    if (!scope.variables.has('prediction') && namesIn(parse(section.when)).includes('prediction'))
      throw new FormulaError('to judge a "prediction", give the rule the "model" in place of the "stream"', 0);
    return check(section.when, scope, 'boolean');
  });

  const hold = section.for ?? '1 reading';
  const count = /^([1-9]\d{0,8}) readings?$/.exec(hold)?.[1];
  const forMs = count ? 0 : parseDuration(hold);
  if (forMs === null) {
    source.mistake(
      [...path, 'for'],
      `expected a duration such as 3m, or a count such as "3 readings", found ${quote(hold)}`,
    );
  }
  if (!when || forMs === null) return undefined;
  return { name, stream, model, when, forReadings: Number(count ?? 1), forMs, severity, description };
}
