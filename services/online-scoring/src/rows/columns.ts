import type { ModelColumns } from '@portent/contracts';
import type { InputPlan } from '@portent/project';

type Column = ModelColumns['columns'][number];

/** A name that serves twice is listed once. Its type is then the input's, which also does for a key. */
export function columnsOf({ inputs, lookups, subject }: InputPlan, texts: ReadonlySet<string>): Column[] {
  const columns = new Map<string, Column>();
  for (const name of [...lookups, ...(subject ? [subject] : [])].flatMap(({ keys }) => keys))
    columns.set(name, { name, type: 'string', use: 'key' });
  for (const name of lookups.flatMap(({ times }) => times)) columns.set(name, { name, type: 'time', use: 'time' });
  for (const { name, type, kind } of inputs) {
    const use = columns.get(name)?.use ?? (kind === 'feature' ? 'feature' : 'input');
    if (kind !== 'derived') columns.set(name, { name, type: texts.has(name) ? 'string' : type, use });
  }
  return [...columns.values()];
}
