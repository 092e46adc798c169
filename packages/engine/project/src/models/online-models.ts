import { isAbsolute, join } from 'node:path';
import type { ProjectFile } from '@portent/contracts';
import { named, PortentError, quote, suggest } from '@portent/errors';
import { check } from '@portent/expressions';
import { isManifestPath } from '../manifests/file-names.ts';
import type { Project } from '../project.ts';
import type { YamlSource } from '../source/yaml-source.ts';
import { readingScope } from '../streams/reading-scope.ts';
import { sensorsOf } from '../streams/soft-sensors.ts';
import type { Field, Stream } from '../streams/types.ts';
import type { EntityModel, Model, OnlineModel } from './types.ts';

const PREDICTION: Field = { name: 'prediction', id: 'prediction', type: 'number' };
const KEYS_WITHOUT_A_VIEW = ['initial', 'stream', 'where'];
const KEYS_OF_RUNS = ['schedule', 'retries', 'canary'];

export function declaredModels({ models, onlineModels, entityModels }: Project): (Model | OnlineModel | EntityModel)[] {
  return [...models.values(), ...onlineModels.values(), ...entityModels.values()];
}

/** Finds a model that scores a view. Only such models have shadows, drift checks and retraining. */
export function viewModelOf({ models, onlineModels, entityModels }: Project, name: string): Model {
  if (!onlineModels.has(name) && !entityModels.has(name)) return named('model', name, models);
  throw new PortentError(
    'invalid',
    `This is for models that score a view, and ${name} has no "features" in the project.`,
  );
}

/** Finds a model that has runs and a canary. */
export function runModelOf({ models, onlineModels, entityModels }: Project, name: string): Model | EntityModel {
  if (!onlineModels.has(name))
    return named('model', name, new Map<string, Model | EntityModel>([...models, ...entityModels]));
  throw new PortentError(
    'invalid',
    `${name} has no runs, because the project gives it neither "features" nor "entity".`,
  );
}

export function resolveInitial(initial: string | undefined, folder: string): string | undefined {
  return initial && !isAbsolute(initial) ? join(folder, initial) : initial;
}

export function resolveOnlineModel(
  source: YamlSource,
  name: string,
  section: ProjectFile['models'][string],
  streams: Map<string, Stream>,
  folder: string,
): OnlineModel | undefined {
  const path = ['models', name];
  for (const key of Object.keys(section)) {
    if (KEYS_WITHOUT_A_VIEW.includes(key) || (key === 'type' && section.type === 'onnx')) continue;
    if (!source.has([...path, key])) continue;
    const or = KEYS_OF_RUNS.includes(key) ? ', or the "entity" to predict for' : '';
    const why = `this is for a model that scores a view; name one with "features"${or}`;
    source.mistake([...path, key], key === 'incremental' ? 'this needs the "entity" to predict for' : why, 'key');
  }
  const model = { name, initial: resolveInitial(section.initial, folder) };
  const condition = section.where;
  if (section.stream === undefined) {
    if (condition !== undefined)
      source.mistake([...path, 'where'], 'this needs "stream", "features" or "entity"', 'key');
    return model;
  }

  const stream = source.reference([...path, 'stream'], 'stream', section.stream, streams);
  if (!stream) return undefined;
  if (section.initial && !isManifestPath(section.initial))
    source.mistake([...path, 'initial'], 'expected a manifest in YAML, which names the ONNX file and its inputs');
  if (stream.fields.some((field) => field.name === PREDICTION.name))
    source.mistake([...path, 'stream'], `its rules call the result "prediction"; rename that field of ${stream.name}`);
  const where =
    condition === undefined
      ? undefined
      : source.formula([...path, 'where'], () =>
          check(condition, readingScope(stream.entity, stream.fields), 'boolean'),
        );
  return { ...model, events: { stream, where, scored: { ...stream, fields: [...stream.fields, PREDICTION] } } };
}

/** A soft sensor's model takes its tensor, and so can neither score a view nor events. */
export function checkSensorModels(
  source: YamlSource,
  streams: Map<string, Stream>,
  models: Map<string, OnlineModel>,
): void {
  const free = [...models.values()].filter(({ events }) => !events).map(({ name }) => name);
  for (const stream of streams.values()) {
    for (const { field, sensor } of sensorsOf(stream)) {
      if (free.includes(sensor.model)) continue;
      const near = suggest(sensor.model, free);
      source.mistake(
        ['streams', stream.name, 'predicted', field.name, 'model'],
        `declare ${quote(sensor.model)} under "models", with no "features" or "stream".${near.endsWith('?') ? ` ${near}` : ''}`,
      );
    }
  }
}
