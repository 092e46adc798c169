import { type Scalar, toEntityId } from '@portent/contracts';
import { PortentError, quote, suggest } from '@portent/errors';
import { fromValue } from '@portent/expressions';
import type { EntityKind, Project } from '@portent/project';
import { describe, entityIdMistake, isRecord, readValue, valueMistake } from './cleaning/values.ts';

/** Null removes an attribute. */
export type Change = Record<string, Scalar | null>;

export function attributeOf(kind: EntityKind, name: string) {
  const attribute = kind.attributes.get(name);
  if (attribute) return attribute;
  const hint = suggest(name, kind.attributes.keys());
  throw new PortentError('invalid', `The project gives ${kind.name} no attribute ${quote(name)}. ${hint}`);
}

/** Reads attributes given bare or under `attributes`, as their declared types. */
export function parseChange(kind: EntityKind, sent: Record<string, unknown>): Change {
  const { attributes: nested, ...bare } = sent;
  const change: Change = {};
  for (const [name, value] of Object.entries(isRecord(nested) ? { ...bare, ...nested } : sent)) {
    const { type } = attributeOf(kind, name);
    const read = readValue(value, type);
    if (read === undefined) throw new PortentError('invalid', `${valueMistake(value, name, type)}.`);
    change[name] = fromValue(read, type);
  }
  return change;
}

/** The columns that may name an entity in a list of them: `entity_id`, `id`, or the key of one of its streams. */
export function idColumnsOf(project: Project, kind: EntityKind): string[] {
  const keys = [...project.streams.values()].filter(({ entity }) => entity === kind).map(({ key }) => key);
  return ['entity_id', ...keys, 'id'];
}

export function parseEntityRecord(
  project: Project,
  kind: EntityKind,
  record: unknown,
): [entityId: string, change: Change] {
  if (!isRecord(record))
    throw new PortentError('invalid', `An entity must be an object, but this is ${describe(record)}.`);
  const column = idColumnsOf(project, kind).find((name) => name in record) ?? 'entity_id';
  const { [column]: entityId, ...rest } = record;
  const mistake = entityIdMistake(entityId, column);
  if (mistake) throw new PortentError('invalid', `${mistake}.`);
  return [toEntityId(entityId), parseChange(kind, rest)];
}
