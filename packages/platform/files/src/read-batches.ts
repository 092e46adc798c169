import { quote } from '@portent/errors';
import { isMissing, parseBooleanWord } from '@portent/text/cells';
import { BatchBuilder, type ReadingBatch } from './batch.ts';
import { type FileContext, IssueCount } from './context.ts';
import { type Cell, isBlank, type Row, rowText } from './formats/grid.ts';
import type { Column } from './layout/column.ts';
import type { NumberReader } from './layout/decimal.ts';
import { entityReader, type Roles } from './layout/roles.ts';
import { isOverlong, type Sheet } from './layout/sheet.ts';
import { pivot } from './pivot.ts';
import type { TimeReader } from './times/time-reader.ts';

export interface Plan {
  sheet: Sheet;
  time: TimeReader;
  roles: Roles;
  sensors: { name: string }[];
  /** One for each of `roles.values`. */
  readers: NumberReader[];
}

export async function* readBatches(
  { sheet, time, roles, sensors, readers }: Plan,
  context: FileContext,
): AsyncIterable<ReadingBatch> {
  const [timeless, overlong, valueless, nameless] = [
    new IssueCount(),
    new IssueCount(),
    new IssueCount(),
    new IssueCount(),
  ];
  const unreadable = sensors.map(() => new IssueCount());
  const nameEntity = entityNamer(roles.entity, context);
  const fallbackEntity = context.stem;
  const positions = roles.sensorName ? sensors.map((_, at) => at) : roles.values.map((column) => column.at);

  const readValue = (cell: Cell, sensor: number, line: number): number => {
    const number = readers[roles.sensorName ? 0 : sensor](cell);
    if (!Number.isNaN(number) || cell === '') return number;
    const value = parseBooleanWord(cell);
    if (Number.isNaN(value) && !isMissing(cell)) unreadable[sensor].add(line, cell);
    return value;
  };

  const add = (builder: BatchBuilder, entity: string, timeMs: number, cells: (Cell | undefined)[], line: number) => {
    let hasContent = false;
    for (let sensor = 0; sensor < positions.length; sensor++) {
      const cell = cells[positions[sensor]] ?? '';
      hasContent ||= !isBlank(cell);
      builder.values[builder.offset + sensor] = readValue(cell, sensor, line);
    }
    if (!hasContent) return valueless.add(line);
    if (entity === '') nameless.add(line);
    builder.keep(entity || fallbackEntity, timeMs);
  };

  if (roles.sensorName) {
    const convert = (cell: Cell, sensor: number, line: number) => (isBlank(cell) ? '' : readValue(cell, sensor, line));
    const names = sensors.map((sensor) => sensor.name);
    const form = {
      sheet,
      time,
      name: roles.sensorName,
      value: roles.values[0],
      sensors: names,
      entityOf: nameEntity,
      convert,
    };
    for await (const { readings, progress } of pivot(form, context)) {
      const builder = new BatchBuilder(readings.length, sensors.length);
      for (const { entity, timeMs, timeText, cells, line } of readings) {
        if (Number.isNaN(timeMs)) timeless.add(line, timeText);
        else add(builder, entity, timeMs, cells, line);
      }
      if (builder.offset > 0) yield builder.finish(progress);
    }
  } else {
    const readTime = time.start();
    for await (const { rows, lines, progress } of sheet.chunks()) {
      const builder = new BatchBuilder(rows.length, sensors.length);
      for (let at = 0; at < rows.length; at++) {
        const row = rows[at];
        const entity = nameEntity(row);
        const timeMs = readTime(row, entity);
        if (Number.isNaN(timeMs)) timeless.add(lines[at], time.text(row) || rowText(row));
        else if (isOverlong(row, sheet.names.length)) overlong.add(lines[at], rowText(row));
        else add(builder, entity, timeMs, row, lines[at]);
      }
      if (builder.offset > 0) yield builder.finish(progress);
    }
  }

  context.noteTally(timeless, 'row', (amount) => `Skipped ${amount} without a readable time`);
  context.noteTally(overlong, 'row', (amount) => `Skipped ${amount} with more values than there are columns`);
  context.noteTally(valueless, 'row', (amount) => `Skipped ${amount} with a time but no values`);
  context.noteTally(nameless, 'reading', (amount) => `Gave ${amount} without an entity to ${quote(fallbackEntity)}`);
  for (const [at, tally] of unreadable.entries()) {
    context.noteTally(tally, 'unreadable value', (amount) => `Took ${amount} of ${quote(sensors[at].name)} as missing`);
  }
}

function entityNamer(columns: Column[], context: FileContext): (row: Row) => string {
  const fixed = context.options.entityId ?? (columns.length === 0 ? context.stem : undefined);
  return fixed === undefined ? entityReader(columns, context) : () => fixed;
}
