import { named, PortentError, quote } from '@portent/errors';
import type { Table, View } from './types.ts';

export interface Lookup<Found> {
  entry: Found;
  /** The input's column that names the entity. */
  key: string;
  /** The output column of each feature. */
  columns: string[];
}

/** Reads each `VIEW=COLUMN`. A view that is asked for by several keys has the key in its columns' names. */
export function parseLookups<Found extends { part: View | Table }>(
  texts: string[],
  entries: ReadonlyMap<string, Found>,
  labels?: Table,
): Lookup<Found>[] {
  const asked = texts.map((text) => {
    const [name, ...rest] = text.split('=');
    const entry = named('feature view', name.trim(), entries);
    const { entity, key } = inputOf(entry);
    if (rest.join('=') === '' && labels && entity !== labels.entity) {
      throw new PortentError(
        'invalid',
        `${name} is about each ${entity.name}, and ${labels.name} about each ${labels.entity.name}. Name the labels' field that holds the ${entity.name}: ${name}=FIELD.`,
      );
    }
    return { entry, key: rest.join('=') || (labels ? 'entity_id' : key) };
  });
  return asked.map(({ entry, key }) => {
    const { name, features } = entry.part;
    const same = asked.filter((other) => other.entry === entry);
    if (same.filter((other) => other.key === key).length > 1)
      throw new PortentError('invalid', `${name} is looked up twice by ${quote(key)}. Leave one out.`);
    const prefix = same.length > 1 ? `${name}@${key}` : name;
    return { entry, key, columns: features.map((feature) => `${prefix}.${feature.name}`) };
  });
}

/** The stream that a view is computed from, or the table itself: what has the entity, the key and the time zone. */
export function inputOf({ part }: { part: View | Table }): Pick<Table, 'entity' | 'key' | 'timezone'> {
  return 'stream' in part ? part.stream : part;
}
