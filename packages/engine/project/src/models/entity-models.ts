import type { ProjectFile } from '@portent/contracts';
import { quote } from '@portent/errors';
import { check } from '@portent/expressions';
import { isManifestPath } from '../manifests/file-names.ts';
import { featuresOfEntity } from '../manifests/lookups.ts';
import type { InputPlan, PlannedInput } from '../manifests/types.ts';
import type { Project } from '../project.ts';
import type { YamlSource } from '../source/yaml-source.ts';
import type { EntityKind } from '../streams/types.ts';
import { resolveInitial } from './online-models.ts';
import { CRON, parseCron } from './schedules.ts';
import type { EntityModel } from './types.ts';

type Sources = Pick<Project, 'entities' | 'views' | 'tables'>;

const KEYS = ['entity', 'schedule', 'initial', 'where', 'incremental', 'retries', 'canary'];
const CANARY_KEYS_OF_VIEWS = ['training_set', 'label'];

export function resolveEntityModel(
  source: YamlSource,
  name: string,
  section: ProjectFile['models'][string],
  sources: Sources,
  folder: string,
): EntityModel | undefined {
  const path = ['models', name];
  const strays = [
    ...Object.keys(section).flatMap((key) =>
      KEYS.includes(key) || (key === 'type' && section.type === 'onnx') ? [] : [[key]],
    ),
    ...CANARY_KEYS_OF_VIEWS.map((key) => ['canary', key]),
  ];
  for (const stray of strays.filter((keys) => source.has([...path, ...keys]))) {
    const why =
      stray[0] === 'stream'
        ? 'a model predicts either for each entity or for each event; declare two, which may share their ONNX file'
        : 'this is for anomaly scores of a view, and not for a model with "entity"';
    source.mistake([...path, ...stray], why, 'key');
  }
  const entity = source.reference([...path, 'entity'], 'entity', String(section.entity), sources.entities);
  if (!entity) return undefined;

  const { initial, where, incremental, retries, canary } = section;
  const schedule = section.schedule === undefined ? undefined : parseCron(section.schedule);
  if (schedule === null) source.mistake([...path, 'schedule'], `expected ${CRON}, found ${quote(section.schedule)}`);
  if (initial && !isManifestPath(initial))
    source.mistake([...path, 'initial'], 'expected a manifest in YAML, which names the ONNX file and its inputs');
  return {
    name,
    entity,
    initial: resolveInitial(initial, folder),
    schedule: schedule ?? undefined,
    where:
      where === undefined
        ? undefined
        : source.formula([...path, 'where'], () => planOfCondition(where, sources, entity)),
    isIncremental: incremental,
    retries,
    canary,
  };
}

function planOfCondition(text: string, sources: Sources, entity: EntityKind): InputPlan {
  const { features } = featuresOfEntity(sources, entity);
  const variables = new Map([...features].map(([name, { type }]) => [name, { type, input: name }]));
  const formula = check(text, { variables }, 'boolean');
  const read = [...new Set(formula.inputs)].map((name) => features.get(name) as PlannedInput & { kind: 'feature' });
  return {
    inputs: [...read, { kind: 'derived', name: '', type: 'boolean', formula }],
    lookups: [...new Set(read.map(({ lookup }) => lookup))],
    timezone: 'UTC',
    needsAll: false,
  };
}
