// The look-ups of a manifest, and the features that they offer.
import type { Manifest } from '@portent/contracts';
import type { Type } from '@portent/expressions';
import { parseDuration } from '@portent/time';
import type { FeatureLookup, PlannedInput, Role } from './input-plan.ts';
import type { EntityKind, Stream } from './project.ts';
import type { YamlSource } from './yaml-source.ts';

type From = FeatureLookup['from'];

/** An event as a row. */
export function eventColumns({ key, time, fields }: Stream): Map<string, Type> {
  const ids = [key, 'entity_id'].map((name) => [name, 'string'] as const);
  const times = [time, 'time'].map((name) => [name, 'time'] as const);
  return new Map<string, Type>([...ids, ...times, ...fields.map(({ name, type }) => [name, type] as const)]);
}

/** The manifest's own come first, in its order. Features have the names of a training set's columns. */
export function resolveLookups(
  source: YamlSource,
  manifest: Manifest,
  { project, view, stream }: Role,
): { lookups: FeatureLookup[]; features: Map<string, PlannedInput> } {
  const lookups: FeatureLookup[] = [];
  const features = new Map<string, PlannedInput>();
  function offer(lookup: FeatureLookup, ...prefixes: string[]): void {
    const { from } = lookup;
    const offered =
      'features' in from ? from.features : [...from.attributes].map(([name, { type }]) => ({ name, type }));
    lookups.push(lookup);
    for (const [index, { name: feature, type }] of offered.entries()) {
      for (const name of prefixes.map((prefix) => prefix + feature))
        if (!features.has(name))
          features.set(name, { kind: 'feature', name, type, lookup, feature, index, needsMean: false });
    }
  }

  const sources = new Map<string, From>([...project.entities, ...project.tables, ...project.views]);
  const sections = manifest.lookups ?? [];
  for (const [index, { from: name, key, time, gap }] of sections.entries()) {
    const path = ['lookups', index];
    const from = source.reference([...path, 'from'], 'view, table or entity', name, sources);
    if (!from) continue;
    const { entity, key: usualKey } = ownerOf(from);
    if (!('features' in from) && (time ?? gap) !== undefined)
      source.mistake([...path, time ? 'time' : 'gap'], 'attributes have no history, so they take no time', 'key');
    if (stream) {
      const columns = eventColumns(stream);
      if (key !== undefined) source.reference([...path, 'key'], `field of ${stream.name}`, key, columns);
      else if (entity !== stream.entity)
        source.mistake(
          [...path, 'from'],
          `name the field of ${stream.name} that holds the ${entity.name} as its "key"`,
        );
      if (time !== undefined && columns.get(time) !== 'time')
        source.mistake([...path, 'time'], `an event is looked up at its own time, ${stream.time}`);
    }
    const usualKeys = entity === stream?.entity ? [stream.key, 'entity_id'] : [usualKey, 'entity_id'];
    const usualTimes = stream ? [stream.time, 'time'] : [];
    const keys = key === undefined ? usualKeys : [key];
    const same = sections.filter((other) => other.from === name);
    if (same.filter((other) => other.key === key).length > 1)
      source.mistake([...path, 'from'], 'it is looked up twice by the same key');
    const lookup = {
      from,
      keys,
      times: time === undefined ? usualTimes : [time],
      gapMs: parseDuration(gap ?? '0s') ?? 0,
    };
    // A model may take only one of a training set's two look-ups of a view, and keeps its column's name.
    offer(lookup, ...(same.length > 1 ? [] : [`${name}.`]), `${name}@${keys[0]}.`);
  }
  source.throwIfMistaken();

  if (view)
    offer({ from: view, keys: [view.stream.key, 'entity_id'], times: [view.stream.time, 'time'], gapMs: 0 }, '');
  if (stream)
    offer({ from: stream.entity, keys: [stream.key, 'entity_id'], times: [], gapMs: 0 }, `${stream.entity.name}.`);
  return { lookups, features };
}

function ownerOf(from: From): { entity: EntityKind; key: string } {
  if ('stream' in from) return from.stream;
  return 'features' in from ? from : { entity: from, key: 'entity_id' };
}
