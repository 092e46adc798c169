import type { Found } from '@portent/feature-store';
import type { RowSource } from '@portent/scoring';
import type { Row, StoredRow } from '@portent/windows';

/** More than any scorer reads of one entity. */
const WINDOWS_KEPT = 600;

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

  /** Those that were available at that time, oldest first. */
  availableAt(entityId: string, timeMs: number): StoredRow[] {
    const rows = this.#entities.get(entityId) ?? [];
    return rows.slice(0, rows.findLastIndex((row) => row.availableMs <= timeMs) + 1);
  }

  lookUp(entityId: string, timeMs: number, ttlMs: number): Found {
    const row = this.#entities.get(entityId)?.findLast(({ availableMs }) => availableMs <= timeMs);
    if (!row) return { status: 'missing' };
    const { windowEndMs, values } = row;
    return timeMs - windowEndMs > ttlMs ? { status: 'stale', windowEndMs } : { status: 'present', windowEndMs, values };
  }

  async entitiesWithRows(afterMs: number, throughMs: number): Promise<string[]> {
    const hasRow = (rows: StoredRow[]) => firstAfter(rows, afterMs) < firstAfter(rows, throughMs);
    return [...this.#entities]
      .filter(([, rows]) => hasRow(rows))
      .map(([entityId]) => entityId)
      .sort();
  }

  async history(...[entityIds, { afterMs, throughMs, count }]: Parameters<RowSource['history']>): Promise<StoredRow[]> {
    return entityIds.flatMap((entityId) => {
      const rows = this.#entities.get(entityId) ?? [];
      const end = firstAfter(rows, throughMs);
      return rows.slice(Math.max(end - count, firstAfter(rows, afterMs)), end).reverse();
    });
  }

  async nextWindowEnd(afterMs: number): Promise<number | undefined> {
    let next = Number.POSITIVE_INFINITY;
    for (const rows of this.#entities.values())
      next = Math.min(next, rows[firstAfter(rows, afterMs)]?.windowEndMs ?? next);
    return Number.isFinite(next) ? next : undefined;
  }
}

function firstAfter(rows: StoredRow[], timeMs: number): number {
  return rows.findLastIndex((row) => row.windowEndMs <= timeMs) + 1;
}
