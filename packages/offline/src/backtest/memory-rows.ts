import { compareIds } from '@portent/collections';
import type { RowSource } from '@portent/scoring';
import {
  countEndedBy,
  type Found,
  isStale,
  newestRowsIn,
  type Row,
  RowColumns,
  type RowRange,
  rangeAt,
  type StoredRow,
} from '@portent/windows';

/** More windows than any scorer reads for one entity. */
const WINDOWS_KEPT = 700;

/** One view's recent rows, standing in for the feature store. Rows come in order of time, and none is revised. */
export class MemoryRows implements RowSource {
  readonly #entities = new Map<string, StoredRow[]>();

  add(row: Row): void {
    const rows = this.#entities.get(row.entityId) ?? [];
    rows.push({ ...row, revision: 1 });
    this.#entities.set(row.entityId, rows);
  }

  /** Call it when no run is waiting. */
  trim(): void {
    for (const rows of this.#entities.values()) rows.splice(0, rows.length - WINDOWS_KEPT);
  }

  newest(entityId: string, range: RowRange): StoredRow[] {
    return newestRowsIn(this.#entities.get(entityId) ?? [], range);
  }

  lookUp(entityId: string, atMs: number, ttlMs: number): Found {
    const [row] = this.newest(entityId, rangeAt(atMs));
    if (!row) return { status: 'missing' };
    const { windowEndMs, values } = row;
    return isStale(row, atMs, ttlMs) ? { status: 'stale', windowEndMs } : { status: 'present', windowEndMs, values };
  }

  async history(entityIds: string[], range: RowRange): Promise<StoredRow[]> {
    return entityIds.flatMap((entityId) => this.newest(entityId, range));
  }

  async columns(entityIds: string[], range: RowRange): Promise<RowColumns> {
    return RowColumns.of(entityIds.flatMap((entityId) => this.newest(entityId, range).reverse()));
  }

  async entityPage(range: RowRange, afterId: string, limit: number): Promise<string[]> {
    return [...this.#entities.keys()]
      .filter((entityId) => compareIds(entityId, afterId) > 0 && this.newest(entityId, range).length > 0)
      .sort(compareIds)
      .slice(0, limit);
  }

  async nextWindowEnd(afterMs: number): Promise<number | undefined> {
    let next = Number.POSITIVE_INFINITY;
    for (const rows of this.#entities.values())
      next = Math.min(next, rows[countEndedBy(rows, afterMs)]?.windowEndMs ?? next);
    return Number.isFinite(next) ? next : undefined;
  }
}
