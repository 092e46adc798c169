import { ARRIVAL_TIME } from '@portent/contracts/constants';
import { quote, suggest } from '@portent/errors';
import { isMissing, parseBooleanWord } from '@portent/text/cells';
import { isoTime } from '@portent/time';
import { type Cell, type Row, rowText, textOf } from './formats/grid.ts';
import type { Column } from './layout/column.ts';
import { numberReader } from './layout/decimal.ts';
import { type Layout, noteUnknownIgnores, openLayout, withoutIgnored } from './layout/layout.ts';
import { findName, isValueName } from './layout/names.ts';
import { entityOf, evidentEntity } from './layout/roles.ts';
import { findColumns, isOverlong } from './layout/sheet.ts';
import { type ReadOptions, type Source, spell, startFlags } from './options.ts';
import { pivot } from './pivot.ts';
import { findCounter } from './times/given-start.ts';
import type { StatedStart } from './times/stated-start.ts';
import { openTimeReader } from './times/time-reader.ts';
import { isSpareTime, type TimeSource, timeSourceOf } from './times/time-source.ts';

/** The columns that a project's stream wants. */
export interface StreamColumns {
  key: string;
  time: string;
  id?: string;
  tag_value?: { tag: string; value: string };
  timezone: string;
  fields: { column: string; type: 'number' | 'boolean' | 'string' }[];
}

export interface StreamMatch {
  /** Whether the file has the key. The `entityId` option does not count. */
  hasKey: boolean;
  hasTime: boolean;
  fields: string[];
  missingFields: string[];
}

export interface RecordBatch {
  /**
   * Keyed by the stream's own column names, with the time as ISO 8601. A cell that cannot be read stays as its text,
   * so that ingest can refuse that one row with a reason. A field that the file lacks is left out.
   */
  records: Record<string, unknown>[];
  lines: number[];
  progress: number;
}

export interface Table {
  columns: string[];
  /** True if the file has no dates, and a column holds cycles, sample numbers, elapsed time or clock times. */
  hasCounter: boolean;
  /** Set when the times count from a start. */
  counter?: StatedStart;
  /** What was assumed and skipped, in plain words. Grows while records are read. */
  notes: string[];
  /** Which of the stream's columns the file has. Matching ignores case and stray spaces; an exact match wins. */
  match(stream: StreamColumns): StreamMatch;
  /** For a file without the stream's key: other columns that show that it holds several entities. */
  otherKey(stream: StreamColumns): string[];
  /** In file order; may be called again, for another stream. No batch is empty. */
  records(stream: StreamColumns): AsyncIterable<RecordBatch>;
}

/** Says that a sensor had no value. An empty cell says nothing, and gives null. */
const MISSING = 'NaN';

type Field = StreamColumns['fields'][number];

/** Where a stream's columns are in a file. */
interface Binding {
  key?: Column[];
  id?: Column;
  time?: TimeSource;
  /** With `long`, `at` counts its labels; otherwise it is a position in the row. */
  fields: (Field & { at: number; source: Column })[];
  long?: { name: Column; value: Column; labels: string[] };
  /** Set if the rows are the stream's own messages of one sensor each. They stay apart, as they do live. */
  tag?: Column;
}

/** Opens a file for a project's streams to take their columns from. */
export async function openTable(source: Source, options: ReadOptions = {}): Promise<Table> {
  const layout = await openLayout(source, options);
  return {
    columns: layout.columns.map((column) => column.name),
    hasCounter: layout.timeSources.length === 0 && findCounter(layout.columns) !== undefined,
    counter: (layout.askedTime ?? layout.timeSources.at(0))?.start,
    notes: layout.context.notes,
    match(stream) {
      const { key, time, fields } = bind(stream, layout);
      const found = fields.map((field) => field.column);
      const missingFields = stream.fields.map((field) => field.column).filter((name) => !found.includes(name));
      return { hasKey: key !== undefined, hasTime: time !== undefined, fields: found, missingFields };
    },
    otherKey(stream) {
      const { id, time, fields, long, tag } = bind(stream, layout);
      const used = [id, tag, long?.name, ...(time?.columns ?? []), ...fields.map(({ source }) => source)];
      const free = layout.columns.filter((column) => !used.includes(column) && !isSpareTime(column));
      return evidentEntity(free, layout.coinciding, tag ?? long?.name, layout.sheet).map(({ name }) => name);
    },
    records: (stream) => readRecords(stream, layout),
  };
}

function bind(stream: StreamColumns, layout: Layout): Binding {
  const { columns } = layout;
  const names = columns.map((column) => column.name);
  const find = (name: string) => findColumns(names, name)?.map((at) => columns[at]);
  const timeColumns = find(stream.time);
  const foundTime = stream.time === ARRIVAL_TIME ? layout.timeSources[0] : undefined;
  const key = layout.askedEntity ?? find(stream.key);
  const wide = locate(stream.fields, names).map((field) => ({
    ...field,
    source: columns[field.at],
    at: columns[field.at].at,
  }));
  const binding: Binding = {
    key,
    id: stream.id === undefined ? undefined : find(stream.id)?.[0],
    time: layout.askedTime ?? (timeColumns ? timeSourceOf(timeColumns, layout.timeSources) : foundTime),
    fields: wide,
  };
  if (layout.context.options.entityPerColumn) return { ...binding, fields: onlyField(stream, layout) };
  const [tag, tagged] = [stream.tag_value?.tag, stream.tag_value?.value].map((name) =>
    name ? find(name)?.[0] : undefined,
  );
  if (tag && tagged)
    return { ...binding, tag, fields: stream.fields.map((field) => ({ ...field, source: tagged, at: tagged.at })) };
  if (wide.length === stream.fields.length) return binding;

  const free = columns.filter((column) => !binding.time?.columns.includes(column) && !isSpareTime(column));
  const numeric = free.filter((column) => column.kind === 'number' && !key?.includes(column));
  const value = free.find((column) => isValueName(column.name)) ?? (numeric.length === 1 ? numeric[0] : undefined);
  for (const name of free) {
    if (!value || name === value || (name.kind !== 'text' && !name.integers)) continue;
    const labels = withoutIgnored([...name.labels], (label) => label, layout.context);
    const found = locate(stream.fields, labels);
    if (found.length <= binding.fields.length) continue;
    binding.long = { name, value, labels: [...new Set(found.map((field) => labels[field.at]))] };
    const wanted = binding.long.labels;
    binding.fields = found.map((field) => ({ ...field, source: value, at: wanted.indexOf(labels[field.at]) }));
  }
  // A column that names sensors does not name entities too, whatever it is called.
  if (binding.long && key?.includes(binding.long.name)) binding.key = undefined;
  return binding;
}

/** With an entity in each column, the values are of the stream's only field, or of the field that the file is named for. */
function onlyField({ fields }: StreamColumns, { columns, context }: Layout): Binding['fields'] {
  const names = fields.map(({ column }) => column);
  const at =
    fields.length === 1 ? 0 : [context.stem, 'value'].map((name) => findName(names, name)).find((found) => found >= 0);
  const source = columns[columns.length - 1];
  return at === undefined ? [] : [{ ...fields[at], source, at: source.at }];
}

/** A column that matches one field exactly is not also given to a field that only resembles it. */
function locate(fields: Field[], names: string[]): (Field & { at: number })[] {
  const exact = new Set(fields.map((field) => field.column));
  return fields.flatMap((field) => {
    const at = findName(names, field.column);
    return at < 0 || (names[at] !== field.column && exact.has(names[at])) ? [] : [{ ...field, at }];
  });
}

async function* readRecords(stream: StreamColumns, layout: Layout): AsyncIterable<RecordBatch> {
  const { sheet, context } = layout;
  const { key, id, time: timeSource, fields, long, tag } = bind(stream, layout);
  if (!timeSource && stream.time !== ARRIVAL_TIME) {
    const flag = spell(context.options, 'timeColumn', 'NAME');
    const advice = `${suggest(stream.time, sheet.names)} Name the time column with ${flag}.`;
    throw context.error(`There is no column ${quote(stream.time)} for the stream's time. ${advice}`);
  }
  if (!context.options.entityPerColumn) noteUnknownIgnores([...sheet.names, ...(long?.name.labels ?? [])], context);
  const time = timeSource && (await openTimeReader(timeSource, sheet, context, stream.timezone));
  const readFirst = time?.start();
  if (
    time &&
    timeSource?.columns[0].kind === 'number' &&
    sheet.head.rows.every((row) => Number.isNaN(readFirst?.(row, '')))
  ) {
    const found = `${quote(time.text(sheet.head.rows[0]))} in ${quote(timeSource.columns[0].name)} is no date.`;
    throw context.error(`${found} For cycles, sample numbers or elapsed time, pass ${startFlags(context.options)}.`);
  }
  const converters = fields.map((field) => converterFor(field, field.source, layout));
  const { entityId } = context.options;
  const keyOf = (row: Row) => entityId ?? (key ? entityOf(row, key, context) : '');

  const convertersByTag = new Map(fields.map(({ column }, at) => [column, converters[at]]));

  const toRecord = (entity: string, timeText: string | undefined, cells: (Cell | undefined)[]) => {
    const record: Record<string, unknown> = {};
    if (tag && stream.tag_value) {
      const [name, cell] = [textOf(cells[tag.at]), cells[fields[0].at] ?? ''];
      record[stream.tag_value.tag] = name || null;
      record[stream.tag_value.value] = convertersByTag.get(name)?.(cell) ?? null;
    } else {
      for (let at = 0; at < fields.length; at++) record[fields[at].column] = converters[at](cells[fields[at].at] ?? '');
    }
    if (key || entityId !== undefined) record[stream.key] = entity || null;
    if (timeText !== undefined) record[stream.time] = timeText || null;
    return record;
  };

  if (long) {
    if (!time) throw context.error('The file has one value a row, and no times to join the rows by.');
    context.note(
      `Each row has one value: ${quote(long.name.name)} names the field, and ${quote(long.value.name)} holds it.`,
    );
    const form = { sheet, time, ...long, sensors: long.labels, entityOf: keyOf };
    for await (const { readings, progress } of pivot(form, context)) {
      const records = readings.map(({ entity, timeMs, timeText, cells }) =>
        toRecord(entity, timeText ?? isoTime(timeMs), cells),
      );
      yield { records, lines: readings.map((reading) => reading.line), progress };
    }
    return;
  }

  const readTime = time?.start();
  for await (const { rows, lines, progress } of sheet.chunks()) {
    const records = rows.map((row) => {
      const entity = keyOf(row);
      const timeMs = readTime?.(row, tag ? `${entity} ${row[tag.at]}` : entity) ?? NaN;
      // An overlong row's values are out of place, so it is passed on in a form that ingest will refuse.
      if (isOverlong(row, sheet.names.length)) return toRecord(entity, `more cells than columns: ${rowText(row)}`, []);
      const record = toRecord(entity, Number.isNaN(timeMs) ? time?.text(row) : time?.exactText(row, timeMs), row);
      if (id && stream.id !== undefined) record[stream.id] = textOf(row[id.at]) || null;
      return record;
    });
    if (records.length > 0) yield { records, lines, progress };
  }
}

function converterFor({ type }: Field, column: Column, { columns, sheet, context }: Layout): (cell: Cell) => unknown {
  // "None" and "unknown" are ordinary values of a text field.
  if (type === 'string')
    return (cell) =>
      cell === Infinity ? MISSING : /^(|null|NULL|NA|N\/A|#N\/A|NaN)$/.test(textOf(cell)) ? null : textOf(cell);
  const readNumber = numberReader(column, columns, sheet, context);
  return (cell) => {
    let value = readNumber(cell);
    if (Number.isNaN(value)) value = parseBooleanWord(cell);
    if (Number.isNaN(value)) return /^(|null)$/i.test(textOf(cell)) ? null : isMissing(cell) ? MISSING : cell;
    if (type === 'number') return value;
    return value === 0 || value === 1 ? value === 1 : cell;
  };
}
