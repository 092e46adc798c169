import type { ProjectFile } from '@portent/contracts';
import type { YamlSource } from '../source/yaml-source.ts';
import { resolveColumns } from '../streams/streams.ts';
import type { EntityKind } from '../streams/types.ts';
import type { Table } from './types.ts';

export function resolveTable(
  source: YamlSource,
  part: 'tables' | 'labels',
  name: string,
  section: ProjectFile['tables'][string],
  entities: Map<string, EntityKind>,
): Table | undefined {
  const path = [part, name];
  const entity = source.reference([...path, 'entity'], 'entity', section.entity, entities);
  if (!entity) return undefined;
  const features = resolveColumns(source, path, section);
  for (const taken of features.filter((field) => ['entity_id', 'time'].includes(field.name))) {
    source.mistake([...path, 'fields', taken.name], 'each row has this column already', 'key');
  }
  const { key, time, timezone, ttl: ttlMs = Number.POSITIVE_INFINITY } = section;
  return { name, kind: part === 'labels' ? part : 'table', entity, key, time, timezone, ttlMs, features };
}

export function verdictsOf(entity: EntityKind): Table {
  return {
    name: `${entity.name.slice(0, 55)}_verdicts`,
    kind: 'labels',
    isBuiltIn: true,
    entity,
    key: 'entity_id',
    time: 'time',
    timezone: 'UTC',
    ttlMs: Number.POSITIVE_INFINITY,
    features: [
      { name: 'fault', id: 'fault', column: 'fault', type: 'boolean' },
      { name: 'cause', id: 'cause', column: 'cause', type: 'string' },
    ],
  };
}
