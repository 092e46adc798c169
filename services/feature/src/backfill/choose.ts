import { PortentError, quote, suggest } from '@portent/errors';
import type { Definition } from './pending.ts';

/**
 * Chooses what to backfill: the named definitions, or all pending definitions if none is named. It adds the pending
 * fields that they read, and whatever reads a recalculated field.
 */
export function chooseDefinitions(all: Definition[], pending: ReadonlySet<number>, names?: string[]): Definition[] {
  const chosen = new Set(names ? names.flatMap((name) => find(all, name)) : all.filter(({ id }) => pending.has(id)));
  const reads = (reader: Definition, field: Definition) =>
    field.kind === 'field' && reader.stream === field.stream && reader.reads.includes(field.name);
  // A set's iterator also visits what is added on the way.
  for (const one of chosen) {
    for (const other of all) if (reads(other, one) || (reads(one, other) && pending.has(other.id))) chosen.add(other);
  }
  return all.filter((definition) => chosen.has(definition));
}

function find(all: Definition[], wanted: string): Definition[] {
  const fullName = ({ kind, name, stream }: Definition) => (kind === 'view' ? name : `${stream.name}.${name}`);
  const found = all.filter((definition) => definition.name === wanted || fullName(definition) === wanted);
  if (found.length > 0) return found;
  throw new PortentError(
    'not-found',
    `The project in force has no view, or calculated or predicted field, ${quote(wanted)}. ${suggest(wanted, all.map(fullName))} ` +
      'If you have just added it, run "portent apply" first.',
  );
}
