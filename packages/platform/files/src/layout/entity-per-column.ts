import { unitInName } from '@portent/text/cells';
import { type FileContext, listed } from '../context.ts';
import { isBlank, type RowChunk } from '../formats/grid.ts';
import { spell } from '../options.ts';
import { isSpareTime } from '../times/time-source.ts';
import type { Column } from './column.ts';
import { isCounterName } from './names.ts';
import { isOverlong, type Sheet } from './sheet.ts';

/** Turns a sheet with a column for each entity into one with a row for each value. `time` are the columns that stay. */
export function withRowPerValue(sheet: Sheet, columns: Column[], time: Column[], context: FileContext): Sheet {
  const kept = time.filter(({ at }) => at >= 0).sort((a, b) => a.at - b.at);
  const others = columns.filter((column) => !time.includes(column) && column.kind !== 'missing');
  const isCounter = ({ name, at }: Column) =>
    isCounterName(name) || (sheet.unnamed[at] && !sheet.unnamed.every(Boolean));
  const entities = others.filter(
    (column) =>
      column.kind !== 'text' &&
      !isSpareTime(column) &&
      !isCounter(column) &&
      !sheet.qualityColumns?.includes(column.at),
  );
  if (entities.length === 0) throw context.error('No column has values, so none can be an entity.');
  const skipped = others.filter((column) => !entities.includes(column)).map(({ name }) => name);
  if (skipped.length > 0) context.note(`Not entities, being text, times or counters: ${listed(skipped)}.`);

  const units = new Set(entities.map(({ name, at, cellUnit }) => cellUnit ?? sheet.units[at] ?? unitInName(name)));
  const stated = [...units].filter((unit) => unit !== undefined);
  if (stated.length > 1)
    throw context.error(
      `The columns have different units (${listed(stated)}), so they are not all one sensor. Leave some out with ${spell(context.options, 'ignore', 'NAMES')}.`,
    );
  const short = entities.map(({ name }) =>
    unitInName(name) ? name.replace(/\s*(\[[^\]]*\]|\([^)]*\)|,[^,]*)\s*$/, '') : name,
  );
  const ids = new Set(short).size === short.length ? short : entities.map(({ name }) => name);

  function melt({ rows, lines, progress }: RowChunk): RowChunk {
    const melted: RowChunk = { rows: [], lines: [], progress };
    for (const [index, row] of rows.entries()) {
      const lead = kept.map(({ at }) => row[at] ?? '');
      // The extra cells stay, so that the row is still refused as overlong.
      const extra = isOverlong(row, sheet.names.length) ? row.slice(sheet.names.length) : [];
      for (const [place, { at }] of entities.entries()) {
        // Without a time column, an empty cell still counts as a row of its entity.
        if (isBlank(row[at]) && kept.length > 0) continue;
        melted.rows.push([...lead, ids[place], row[at] ?? '', ...extra]);
        melted.lines.push(lines[index]);
      }
    }
    return melted;
  }

  return {
    format: sheet.format,
    delimiter: sheet.delimiter,
    preamble: sheet.preamble,
    names: [...kept.map(({ name }) => name), 'entity', 'value'],
    unnamed: [...kept.map(({ at }) => sheet.unnamed[at]), false, false],
    units: [...kept.map(({ at }) => sheet.units[at]), undefined, stated[0]],
    head: melt(sheet.head),
    async *chunks() {
      for await (const chunk of sheet.chunks()) yield melt(chunk);
    },
  };
}
