import type { ProjectFile } from '@portent/contracts';
import { quote } from '@portent/errors';
import { check } from '@portent/expressions';
import { parseDuration } from '@portent/time';
import { healthFunctions } from './health-functions.ts';
import type { Rule, Stream } from './project.ts';
import { readingScope } from './reading-scope.ts';
import type { YamlSource } from './yaml-source.ts';

export function resolveRule(
  source: YamlSource,
  name: string,
  section: ProjectFile['rules'][string],
  streams: Map<string, Stream>,
): Rule | undefined {
  const path = ['rules', name];
  const stream = source.reference([...path, 'stream'], 'stream', section.stream, streams);
  if (!stream) return undefined;
  const scope = readingScope(stream.entity, stream.fields, healthFunctions(stream));
  const when = source.formula([...path, 'when'], () => check(section.when, scope, 'boolean'));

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
  const { severity, description } = section;
  return { name, stream, when, forReadings: Number(count ?? 1), forMs, severity, description };
}
