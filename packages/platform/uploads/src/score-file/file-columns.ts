// Which of a file's columns a model gets, and as what.
import { EXPECTED, isStorable, MAX_TEXT_LENGTH, type ModelColumns, type Scalar } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { type ReadOptions, type RowBatch, type RowColumns, typedValueOf } from '@portent/files';
import { isoTime, parseInstant } from '@portent/time';

type Column = ModelColumns['columns'][number];

export interface TimeFlags {
  time?: string;
  now?: boolean;
}

export class FileColumns {
  /** The file's column of times, and its columns that name entities. */
  readonly time: string | undefined;
  readonly keys: string[] = [];
  readonly notes: string[] = [];
  /** The model's columns, each with the file's, if it is not the row's time or one of `keys`. */
  readonly #taken: { column: Column; from?: string; key?: number }[] = [];

  constructor(
    readonly model: ModelColumns,
    file: RowColumns,
    flags: TimeFlags,
    read: ReadOptions,
  ) {
    const ofUse = (use: Column['use']) => model.columns.filter((column) => column.use === use);
    // An export's "Time" may hold only the time of day, beside a column that has it all.
    const isPartial = (found: string) => file.times.length > 0 && !file.times.includes(found) && /^time$/i.test(found);
    const timeColumn = (name: string) => [file.find(name)].find((found) => found !== undefined && !isPartial(found));
    const firstOf = (columns: Column[]) => columns.map(({ name }) => timeColumn(name)).find(Boolean);
    const times = ofUse('time');
    if (times.length === 0 && (flags.time ?? flags.now))
      throw new PortentError(
        'invalid',
        `${model.model_id} looks nothing up by time, so --time and --now do not apply.`,
      );
    const askedKey = read.entityId ?? read.entityColumn;
    if (askedKey !== undefined && ofUse('key').length === 0)
      throw new PortentError('invalid', `${model.model_id} looks nothing up, so it takes no entity.`);
    this.time = flags.now || times.length === 0 ? undefined : (flags.time ?? firstOf(times) ?? this.#guessTime(file));

    for (const column of model.columns) {
      const from = column.use === 'time' ? timeColumn(column.name) : file.find(column.name);
      if (column.use === 'key' && (askedKey ?? from) !== undefined)
        this.#taken.push({ column, key: this.keys.push(read.entityColumn ?? from ?? '') - 1 });
      else if (column.use !== 'time' && from !== undefined) this.#taken.push({ column, from });
      // A model may look up each of its sources by another column of times.
      else if (column.use === 'time' && this.time !== undefined)
        this.#taken.push({ column, from: flags.time !== undefined || from === this.time ? undefined : from });
    }
    const brought = this.#taken.filter(({ column }) => column.use === 'feature').length;
    if (brought > 0)
      this.notes.push(`It has ${brought} of the model's features, which are looked up only where a cell is empty.`);
  }

  get names(): string[] {
    return this.#taken.map(({ column }) => column.name);
  }

  /** For each row its values in the order of `names`, or why it cannot be scored. */
  rowsOf({ cells, timesMs, keys }: RowBatch, fileColumns: string[]): ((Scalar | null)[] | string)[] {
    const places = this.#taken.map(({ from }) => (from === undefined ? -1 : fileColumns.indexOf(from)));
    return cells.map((row, at) => {
      const timeMs = timesMs[at];
      if (this.time !== undefined && timeMs === null) return `${quote(this.time)} is not a time`;
      const values: (Scalar | null)[] = [];
      for (const [index, { column, from, key }] of this.#taken.entries()) {
        const isRowTime = key === undefined && from === undefined;
        const cell = key === undefined ? row[places[index]] : (keys[key][at] ?? '');
        const value = isRowTime ? isoTime(timeMs as number) : this.#valueOf(cell, column.type);
        if (value === undefined)
          return `${quote(from ?? column.name)} is ${quote(cell)}; expected ${EXPECTED[column.type]}`;
        values.push(value);
      }
      return values;
    });
  }

  #valueOf(cell: string, type: Column['type']): Scalar | null | undefined {
    if (cell === '') return null;
    if (type === 'string') return cell.length <= MAX_TEXT_LENGTH && isStorable(cell) ? cell.normalize() : undefined;
    if (type !== 'time') return typedValueOf(cell, type);
    const timeMs = parseInstant(cell, this.model.timezone);
    return timeMs === null ? undefined : isoTime(timeMs);
  }

  #guessTime({ times }: RowColumns): string | undefined {
    const apart = times.filter((name) => !times.some((other) => other !== name && other.split(',').includes(name)));
    if (apart.length > 1)
      throw new PortentError(
        'invalid',
        `The file has times in ${apart.map(quote).join(' and ')}. Choose with --time COLUMN, or pass --now.`,
      );
    this.notes.push(
      apart.length === 0
        ? 'It has no times, so features are as they are now. Name a column with --time.'
        : `Features are as of ${quote(apart[0])}. Name another column with --time, or pass --now.`,
    );
    return apart[0];
  }
}
