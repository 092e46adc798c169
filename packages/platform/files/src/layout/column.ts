import { inspectNumber } from '@portent/text/cells';
import { type CellKind, kindOf } from '../cells/kind.ts';
import { type Cell, type RowChunk, textOf } from '../formats/grid.ts';
import { MAX_COLUMNS } from '../limits.ts';
import type { Sheet } from './sheet.ts';

const MAX_SAMPLES = 500;
const MAX_LABEL_LENGTH = 256;
/** After this many values, more of the file would not change a column's kind. */
const ENOUGH_VALUES = 20;

/** What has been seen of one column. */
export class Column {
  readonly counts: Record<CellKind, number> = { missing: 0, number: 0, boolean: 0, time: 0, text: 0 };
  /** The first cells that are not missing. */
  readonly samples: Cell[] = [];
  /** The column's distinct values, up to the limit on a table's columns. */
  readonly labels = new Set<string>();
  /** Numbers that can be read only with a decimal point, or only with a decimal comma. */
  readonly marks = { '.': 0, ',': 0 };
  /** The first number such as `1,234`, which can be read with either. */
  ambiguous?: { cell: string; line: number };
  /** Whether it has a number such as `987`, and the largest number that stands before an ambiguous mark. */
  #hasHundreds = false;
  #largestLead = 0;
  /** The unit written after its numbers. */
  cellUnit?: string;
  /** Caches the kinds of names, states and missing-value markers, which recur on many rows. */
  readonly #words = new Map<Cell, CellKind>();
  #hasFloatIds: boolean | undefined;

  constructor(
    readonly at: number,
    readonly name: string,
  ) {}

  get kind(): CellKind {
    const { number, boolean, time, text } = this.counts;
    if (number + boolean + time + text === 0) return 'missing';
    if (time > number && time >= text) return 'time';
    // A failing sensor may report words for much of a file, and is a sensor still.
    if (number > 0 && number * 4 >= text) return 'number';
    return boolean > text ? 'boolean' : 'text';
  }

  /** `1,240` among whole hundreds continues them only as 1240. `411,125` among them could as well have decimals. */
  get showsThousands(): boolean {
    return this.ambiguous !== undefined && this.#hasHundreds && this.#largestLead < 100;
  }

  get isSettled(): boolean {
    const { number, boolean, time } = this.counts;
    // Text that is new on every row is a remark or an identifier, whatever follows.
    if (this.kind === 'text') return this.labels.size > MAX_COLUMNS;
    return number + boolean + time >= ENOUGH_VALUES;
  }

  /** The samples, when they are all whole numbers. */
  get integers(): number[] | undefined {
    const values = this.samples.map(Number).filter((value) => !Number.isNaN(value));
    const isWhole = values.length >= this.samples.length * 0.9 && values.every(Number.isInteger);
    return this.kind === 'number' && isWhole ? values : undefined;
  }

  /** Whether the column could hold names: it has text, whole numbers or both, but no fractions. */
  get isLabelLike(): boolean {
    return (
      this.kind === 'text' ||
      (this.kind === 'number' && !this.samples.some((cell) => /^-?\d*[.,]\d*[1-9]\d*$/.test(textOf(cell))))
    );
  }

  /** pandas writes a column of whole numbers that has a gap as `12.0`, which names the same entity as `12`. */
  idOf(cell: Cell | undefined): string {
    const text = textOf(cell);
    if (!text.endsWith('.0')) return text;
    this.#hasFloatIds ??= this.samples.every((sample) => /^-?\d+\.0$/.test(textOf(sample)));
    return this.#hasFloatIds ? text.slice(0, -2) : text;
  }

  observe(cell: Cell | undefined, line: number): void {
    if (cell === undefined || cell === '') return;
    const written = typeof cell === 'string' ? inspectNumber(cell, this.cellUnit) : undefined;
    const known = written ? undefined : this.#words.get(cell);
    const kind = written ? 'number' : (known ?? kindOf(cell));
    this.counts[kind]++;
    if (known === 'text') return;
    if (!known && kind !== 'number' && kind !== 'time') this.#remember(cell, kind);
    if (kind === 'missing') return;
    if (this.samples.length < MAX_SAMPLES) this.samples.push(cell);
    if (this.labels.size <= MAX_COLUMNS && !(typeof cell === 'string' && this.labels.has(cell))) {
      const label = textOf(cell).slice(0, MAX_LABEL_LENGTH).normalize();
      if (!this.labels.has(label)) this.labels.add(detach(label));
    }
    if (!written || typeof cell === 'number') return;
    const { marks, unit } = written;
    if (marks === 'either') this.#hasHundreds ||= /^\s*-?[1-9]\d\d(?![\d.,])/.test(cell);
    else if (marks === 'ambiguous') {
      this.ambiguous ??= { cell, line };
      this.#largestLead = Math.max(this.#largestLead, Number(/\d+/.exec(cell)?.[0]));
    } else this.marks[marks]++;
    // One stray "5 h" must not give a column of plain numbers a unit.
    if (this.counts.number <= ENOUGH_VALUES) this.cellUnit ??= unit;
  }

  #remember(cell: Cell, kind: CellKind): void {
    if (typeof cell === 'string' && cell.length <= MAX_LABEL_LENGTH && this.#words.size < MAX_COLUMNS)
      this.#words.set(detach(cell), kind);
  }
}

/** The columns as the first rows show them. */
export function columnsFromHead(sheet: Sheet): Column[] {
  const columns = sheet.names.map((name, at) => new Column(at, name));
  observeRows(columns, sheet.head, 0);
  return columns;
}

export function observeRows(columns: Column[], { rows, lines }: RowChunk, from: number): void {
  for (const column of columns) {
    for (let at = from; at < rows.length; at++) column.observe(rows[at][column.at], lines[at]);
  }
}

/** A copy of a piece of text. V8 would otherwise keep alive the whole chunk of the file that it was cut from. */
export function detach(text: string): string {
  return text.length < 13 ? text : Buffer.from(text).toString();
}
