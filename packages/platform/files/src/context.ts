import { basename } from 'node:path';
import { type ErrorKind, PortentError, quote } from '@portent/errors';
import { formatCount } from '@portent/text';
import { checkOptions, type ReadOptions, type Source } from './options.ts';

const MAX_LISTED_NAMES = 8;

/** The file being read: its name, the user's options, and what there is to tell them about it. */
export class FileContext {
  readonly name: string;
  readonly notes: string[] = [];
  /** The word that messages use for a position: text has lines, and other formats have rows. */
  place: 'line' | 'row' = 'line';

  constructor(
    source: Source,
    readonly options: ReadOptions,
  ) {
    checkOptions(options);
    this.name = typeof source === 'string' ? source : source.name;
  }

  get stem(): string {
    return basename(this.name)
      .replace(/\.gz$/i, '')
      .replace(/(?<=.)\.[^.]*$/, '');
  }

  /** A file is read more than once, so a note may be offered more than once. */
  note(text: string): void {
    if (!this.notes.includes(text)) this.notes.push(text);
  }

  /** Notes a tally that is not empty. `describe` gets the count with its noun, such as "3 rows". */
  noteTally(tally: IssueCount, noun: string, describe: (amount: string) => string): void {
    if (tally.count === 0) return;
    const where = `${tally.count > 1 ? 'first at ' : ''}${this.place} ${tally.line}`;
    const example = tally.example === undefined ? '' : `: ${quote(tally.example)}`;
    this.note(`${describe(formatCount(tally.count, noun))} (${where}${example}).`);
  }

  /** Wraps a pass over the file that yields no readings, so that its progress can still be shown. */
  async *surveying<Chunk extends { progress: number }>(chunks: AsyncIterable<Chunk>): AsyncIterable<Chunk> {
    for await (const chunk of chunks) {
      this.options.onSurvey?.(chunk.progress);
      yield chunk;
    }
  }

  error(message: string, kind: ErrorKind = 'invalid'): PortentError {
    return new PortentError(kind, `${this.name}: ${message}`);
  }

  errorAt(line: number, message: string, kind: ErrorKind = 'invalid'): PortentError {
    return new PortentError(kind, `${this.name}, ${this.place} ${line}: ${message}`);
  }
}

/** Counts something that can happen on every row, and keeps its first occurrence. */
export class IssueCount {
  count = 0;
  line = 0;
  example: unknown;

  add(line: number, example?: unknown): void {
    if (this.count++ > 0) return;
    this.line = line;
    this.example = example;
  }
}

export function listed(names: string[]): string {
  const more = names.length > MAX_LISTED_NAMES ? ` and ${names.length - MAX_LISTED_NAMES} more` : '';
  return names.slice(0, MAX_LISTED_NAMES).map(quote).join(', ') + more;
}
