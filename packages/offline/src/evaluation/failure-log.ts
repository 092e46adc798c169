import { groupBy } from '@portent/collections';
import { PortentError, quote } from '@portent/errors';
import { type Failure, repairTimes } from '@portent/evaluation';
import { type FailureHints, type FailureRow, type Feed, type ReadOptions, readFailures } from '@portent/files';
import type { Progress } from '@portent/terminal';
import type { Span } from '@portent/time';

/** The failures file, and how long before a failure an alert counts as a warning of it. */
export interface FailureOptions {
  path: string;
  horizonMs: number;
}

const NONE: readonly Failure[] = [];

/** The known failures of a recording, by entity. */
export class FailureLog {
  #onlyEntityId: string | undefined;
  readonly #repairs = new Map<readonly Failure[], number[]>();
  readonly #byEntity: ReadonlyMap<string | null, Failure[]>;

  /** `path` names the failures in messages. */
  constructor(
    readonly path: string,
    readonly horizonMs: number,
    failures: FailureRow[],
    readonly notes: string[] = [],
  ) {
    this.#byEntity = groupBy(
      failures.toSorted((a, b) => a.timeMs - b.timeMs),
      ({ entityId }) => entityId,
    );
  }

  /** Of the readings' options, those about time and text apply. Those about columns and sheets do not. */
  static async read(
    { path, horizonMs }: FailureOptions,
    { timezone, dateOrder, encoding, start, step }: ReadOptions,
    hints: FailureHints,
    progress: Progress,
  ): Promise<FailureLog> {
    const file = await readFailures(path, { timezone, dateOrder, encoding, start, step }, hints);
    const notes = file.notes.map((note) => `${path}: ${note}`);
    for (const note of notes) progress.note(note);
    return new FailureLog(path, horizonMs, file.failures, notes);
  }

  /** An entity's failures, oldest first. A file without ids serves one entity, and refuses a second. */
  of(entityId: string): readonly Failure[] {
    const unnamed = this.#byEntity.get(null);
    if (!unnamed) return this.#byEntity.get(entityId) ?? NONE;
    this.#onlyEntityId ??= entityId;
    if (entityId === this.#onlyEntityId) return unnamed;
    throw new PortentError(
      'invalid',
      `${this.path} does not say which entity failed, and the readings have several, such as ${quote(this.#onlyEntityId)} and ${quote(entityId)}. Give it a column called entity_id.`,
    );
  }

  readonly repairsOf = (entityId: string): number[] => {
    const failures = this.of(entityId);
    if (!this.#repairs.has(failures)) this.#repairs.set(failures, repairTimes(failures));
    return this.#repairs.get(failures) as number[];
  };

  spansOf(entityId: string): Span[] {
    return this.of(entityId).map(({ timeMs, endMs }) => [timeMs, endMs ?? timeMs]);
  }

  ids(): string[] {
    return [...this.#byEntity.keys()].filter((id) => id !== null);
  }
}

/** What the readings say about how to read their failures. */
export function hintsOf(feeds: Feed[], { entityColumn }: ReadOptions): FailureHints {
  return {
    idColumns: feeds.flatMap(({ stream }) => [entityColumn ?? stream.key, `${stream.entity}_id`, stream.entity]),
    timezone: feeds[0].stream.timezone,
    counter: feeds[0].table.counter,
  };
}
