// The look-ups of a manifest, and the features that they offer.
import type { Manifest } from '@portent/contracts';
import type { Type } from '@portent/expressions';
import { parseDuration } from '@portent/time';
import type { Project, Role } from '../project.ts';
import type { YamlSource } from '../source/yaml-source.ts';
import type { EntityKind, Stream } from '../streams/types.ts';
import type { FeatureLookup, InputPlan, PlannedInput } from './types.ts';

type From = FeatureLookup['from'];
type Feature = PlannedInput & { kind: 'feature' };

/** An event as a row. */
export function eventColumns({ key, time, fields }: Stream): Map<string, Type> {
  const ids = [key, 'entity_id'].map((name) => [name, 'string'] as const);
  const times = [time, 'time'].map((name) => [name, 'time'] as const);
  return new Map<string, Type>([...ids, ...times, ...fields.map(({ name, type }) => [name, type] as const)]);
}

/** Look-ups, and the names that their features go by. */
class Offer {
  readonly lookups: FeatureLookup[] = [];
  readonly features = new Map<string, PlannedInput>();
  /** For each bare name that several features share, the full names of those features. */
  readonly ambiguous = new Map<string, string[]>();
  subject: InputPlan['subject'];

  add(lookup: FeatureLookup, ...prefixes: string[]): void {
    this.lookups.push(lookup);
    for (const input of inputsOf(lookup)) for (const prefix of prefixes) this.#name(prefix + input.feature, input);
  }

  /** Offers all features and attributes of an entity kind. A name that only one feature has needs no prefix. */
  addEntity(project: Pick<Project, 'views' | 'tables'>, kind: EntityKind): void {
    const own = [...project.views.values(), ...project.tables.values(), kind].filter(
      (from) => ownerOf(from).entity === kind,
    );
    const declared = this.lookups.filter(({ via }) => via === undefined);
    const keys = [...new Set([...declared.flatMap(({ keys }) => keys), ...own.map((from) => ownerOf(from).key)])];
    const times = [...new Set([...this.lookups.flatMap(({ times }) => times), 'time'])];
    for (const lookup of declared) lookup.keys = [...new Set([...lookup.keys, ...keys])];
    for (const lookup of this.lookups)
      if ('features' in lookup.from) lookup.times = [...new Set([...lookup.times, ...times])];
    this.subject = { kind, keys };

    const bare = new Map<string, Feature[]>();
    for (const from of own) {
      const lookup = declared.find((one) => one.from === from) ?? { from, keys, times, gapMs: 0 };
      if (!declared.includes(lookup)) this.add(lookup);
      for (const input of inputsOf(lookup)) {
        this.#name(`${from.name}.${input.feature}`, input);
        const column = 'kind' in from ? from.features[input.index].column.trim() : input.feature;
        for (const name of new Set([input.feature, column])) bare.set(name, [...(bare.get(name) ?? []), input]);
      }
    }
    for (const [name, inputs] of bare) {
      if (inputs.length === 1) this.#name(name, inputs[0]);
      else
        this.ambiguous.set(
          name,
          inputs.map(({ lookup, feature }) => `${lookup.from.name}.${feature}`),
        );
    }
  }

  #name(name: string, input: Feature): void {
    if (!this.features.has(name)) this.features.set(name, { ...input, name });
  }
}

export function featuresOfEntity(project: Pick<Project, 'views' | 'tables'>, kind: EntityKind): Offer {
  const offer = new Offer();
  offer.addEntity(project, kind);
  return offer;
}

/** The manifest's own come first, in its order. Features have the names of a training set's columns. */
export function resolveLookups(
  source: YamlSource,
  manifest: Manifest,
  { project, view, stream, entity: subject }: Role,
): Offer {
  const offer = new Offer();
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
    const attribute = subject && key?.replace(`${subject.name}.`, '');
    const via =
      subject?.attributes.has(attribute ?? '') && !(entity === subject && key === usualKey) ? attribute : undefined;
    if (subject && entity !== subject && via === undefined)
      source.mistake(
        [...path, key ? 'key' : 'from'],
        `name the attribute of a ${subject.name} that holds its ${entity.name} as the "key"`,
      );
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
      via,
    };
    // A model may take only one of a training set's two look-ups of a view, and keeps its column's name.
    offer.add(lookup, ...(same.length > 1 ? [] : [`${name}.`]), `${name}@${keys[0]}.`);
  }
  source.throwIfMistaken();

  if (view)
    offer.add({ from: view, keys: [view.stream.key, 'entity_id'], times: [view.stream.time, 'time'], gapMs: 0 }, '');
  if (stream)
    offer.add({ from: stream.entity, keys: [stream.key, 'entity_id'], times: [], gapMs: 0 }, `${stream.entity.name}.`);
  if (subject) offer.addEntity(project, subject);
  return offer;
}

function inputsOf(lookup: FeatureLookup): Feature[] {
  const { from } = lookup;
  const offered = 'features' in from ? from.features : [...from.attributes].map(([name, { type }]) => ({ name, type }));
  return offered.map(({ name, type }, index) => ({
    kind: 'feature',
    name,
    type,
    lookup,
    feature: name,
    index,
    needsMean: false,
  }));
}

function ownerOf(from: From): { entity: EntityKind; key: string } {
  if ('stream' in from) return from.stream;
  return 'features' in from ? from : { entity: from, key: 'entity_id' };
}
