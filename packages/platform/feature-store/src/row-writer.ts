import type { View } from '@portent/project';
import { startOf } from '@portent/project';
import type { Row } from '@portent/windows';
import { packValues } from './row-values.ts';
import type { Writing } from './writers.ts';

const COLUMNS = {
  view_id: 'integer',
  entity_id: 'text',
  window_end_ms: 'bigint',
  revision: 'integer',
  available_ms: 'bigint',
  reading_count: 'integer',
  completeness: 'float8',
  generation: 'integer',
  live: 'boolean',
  features: 'bytea',
} as const;

export interface NewRow {
  row: Row;
  revision: number;
  live: boolean;
}

interface Newest {
  position: number;
  revision: number;
  available_ms: number;
  reading_count: number;
  live: boolean;
}

/** Adds rows and revisions to one view. A stored row is never changed. */
export class RowWriter {
  constructor(
    readonly writing: Writing,
    readonly view: View,
    readonly viewId: number,
  ) {}

  insert(rows: NewRow[]): Promise<void> {
    const { transaction, generation } = this.writing;
    const { readingsMs } = this.writing.horizonsOf(this.view.stream.name);
    // A new view's first windows may reach back further than retention has kept readings for the views before it.
    const isCut = ({ row: { windowEndMs }, revision, live }: NewRow) =>
      live && revision === 1 && windowEndMs > readingsMs && startOf(this.view, windowEndMs) < readingsMs;
    const values = rows
      .filter((row) => !isCut(row))
      .map(({ row, revision, live }) => [
        this.viewId,
        row.entityId,
        row.windowEndMs,
        revision,
        row.availableMs,
        row.readingCount,
        row.completeness,
        generation,
        live,
        packValues(row.values),
      ]);
    return transaction.copy('feature_store.rows', COLUMNS, values);
  }

  /** Each row becomes the next revision of its window, or its first. */
  async revise(rows: Row[], live: boolean): Promise<void> {
    if (rows.length === 0) return;
    const found = await this.writing.transaction.query<Newest>(
      `SELECT position, newest.* FROM unnest($2::text[], $3::bigint[]) WITH ORDINALITY AS revised (id, end_ms, position),
       LATERAL (
         SELECT revision, available_ms, reading_count, live FROM feature_store.rows
         WHERE view_id = $1 AND entity_id = id AND window_end_ms = end_ms ORDER BY revision DESC LIMIT 1
       ) newest`,
      [this.viewId, rows.map((row) => row.entityId), rows.map((row) => row.windowEndMs)],
    );
    const newest = new Map(found.map((before) => [before.position - 1, before]));
    const { readingsMs } = this.writing.horizonsOf(this.view.stream.name);
    await this.insert(
      rows.flatMap((row, index): NewRow[] => {
        const before = newest.get(index);
        if (!before) return [{ row, revision: 1, live }];
        // Retention has deleted readings of this window, so a row made from the remaining readings must not replace it.
        if (
          startOf(this.view, row.windowEndMs) - this.view.carryMs < readingsMs &&
          row.readingCount <= before.reading_count
        )
          return [];
        // A revision includes the readings of the previous revision, so it cannot be available sooner.
        const availableMs = Math.max(row.availableMs, before.available_ms);
        return [{ row: { ...row, availableMs }, revision: before.revision + 1, live: live || before.live }];
      }),
    );
  }
}
