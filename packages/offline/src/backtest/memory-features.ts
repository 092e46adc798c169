import type { Attributes } from '@portent/contracts';
import { meansOf, ROWS_OF_A_MEAN } from '@portent/feature-store';
import type { FeatureFinder, FeatureQuestion } from '@portent/prediction';
import type { EntityKind, Table, View } from '@portent/project';
import { type Found, type Row, rangeAt } from '@portent/windows';
import { MemoryRows } from './memory-rows.ts';

/** The rows of the views that a backtest's models look up. A backtest has no rows of tables. */
export class MemoryFeatures implements FeatureFinder {
  readonly #rows = new Map<View | Table, MemoryRows>();

  constructor(readonly attributesOf: (kind: EntityKind, entityId: string) => Attributes) {}

  /** Call it before the first row, for everything that will be looked up. */
  keep(from: View | Table): void {
    this.#rows.set(from, new MemoryRows());
  }

  add(view: View, rows: Row[]): void {
    const kept = this.#rows.get(view);
    if (kept) for (const row of rows) kept.add(row);
  }

  /** Drops old rows. Call it when no prediction is waiting. */
  trim(): void {
    for (const rows of this.#rows.values()) rows.trim();
  }

  async find({ from, entityIds, timesMs, gapMs }: FeatureQuestion): Promise<Found[]> {
    const rows = this.#rows.get(from) as MemoryRows;
    return entityIds.map((id, at) => rows.lookUp(id, timesMs[at] - gapMs, from.ttlMs));
  }

  async means({ from, entityIds, timesMs, gapMs }: FeatureQuestion): Promise<number[][]> {
    return entityIds.map((id, at) => {
      const rows = (this.#rows.get(from) as MemoryRows).newest(id, rangeAt(timesMs[at] - gapMs, ROWS_OF_A_MEAN));
      return meansOf(
        rows.map(({ values }) => values),
        from.features.length,
      );
    });
  }

  async attributes(kind: EntityKind): Promise<(entityId: string) => Attributes> {
    return (entityId) => this.attributesOf(kind, entityId);
  }
}
