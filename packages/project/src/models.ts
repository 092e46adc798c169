import { isAbsolute, join } from 'node:path';
import type { ProjectFile } from '@portent/contracts';
import { quote } from '@portent/errors';
import { floorTo } from '@portent/time';
import { Cron } from 'croner';
import type { Model, Schedule, View } from './project.ts';
import type { YamlSource } from './yaml-source.ts';

export function resolveModel(
  source: YamlSource,
  name: string,
  section: ProjectFile['models'][string],
  views: Map<string, View>,
  folder: string,
): Model | undefined {
  const path = ['models', name];
  const view = source.reference([...path, 'features'], 'feature view', section.features, views);
  if (!view) return undefined;

  const { type, initial, learn, canary } = section;
  const schedule = section.schedule === undefined ? undefined : parseSchedule(section.schedule, view);
  if (schedule === null) {
    const expected = 'expected "every window" or a cron line of five fields, such as "0 * * * *"';
    source.mistake([...path, 'schedule'], `${expected}, found ${quote(section.schedule)}`);
  }
  if (type === 'baseline' && initial) source.mistake([...path, 'initial'], 'a baseline is built in and has no file');
  if (initial && !/\.(ya?ml|json)$/i.test(initial)) {
    source.mistake(
      [...path, 'initial'],
      'expected a manifest in YAML, which names the ONNX file and its input features',
    );
  }
  if (type !== 'baseline' && learn) source.mistake([...path, 'learn'], 'only a model of "type: baseline" learns');
  return {
    name,
    type,
    view,
    schedule: schedule ?? undefined,
    initial: initial && !isAbsolute(initial) ? join(folder, initial) : initial,
    minCompleteness: section.min_completeness,
    learnMs: learn,
    canary,
  };
}

function parseSchedule(text: string, { stepMs }: View): Schedule | null {
  if (text === 'every window') return { text, next: (afterMs) => floorTo(afterMs, stepMs) + stepMs };
  if (!/^(@\w+|\S+(\s+\S+){4})$/.test(text.trim())) return null;
  try {
    const cron = new Cron(text, { utcOffset: 0 });
    const next = (afterMs: number) => cron.nextRun(new Date(afterMs))?.getTime() ?? Number.POSITIVE_INFINITY;
    return Number.isFinite(next(0)) ? { text, next } : null;
  } catch {
    return null;
  }
}
