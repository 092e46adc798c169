import { appendFileSync, writeFileSync } from 'node:fs';
import { isPreventive, lifeOfWindow } from '@portent/evaluation';
import { startOf, type View } from '@portent/project';
import type { Row } from '@portent/windows';
import type { FailureLog } from '../evaluation/failure-log.ts';

/** One life of an entity. Without a failure it is censored: it lasted at least until its end. */
export interface Life {
  entity_id: string;
  start_ms: number;
  end_ms: number;
  failed: boolean;
  /** The end of its last window. */
  last_ms: number;
}

/** Sorts feature rows into lives, and writes each as doubles: the number of its life, its time, and its features. */
export class LifeRows {
  readonly #lives = new Map<
    string,
    { number: number; entityId: string; place: number; startMs: number; lastMs: number }
  >();

  constructor(
    readonly view: View,
    readonly failures: FailureLog,
    readonly path: string,
  ) {
    writeFileSync(path, '');
  }

  add(rows: Row[]): void {
    const cells = rows.flatMap(({ entityId, windowEndMs, values }) => {
      const startMs = startOf(this.view, windowEndMs);
      const place = lifeOfWindow(this.failures.of(entityId), [startMs, windowEndMs]);
      if (place === undefined) return [];
      const key = `${place} ${entityId}`;
      const life = this.#lives.get(key) ?? { number: this.#lives.size, entityId, place, startMs, lastMs: windowEndMs };
      this.#lives.set(key, Object.assign(life, { lastMs: windowEndMs }));
      return [life.number, windowEndMs, ...(values as number[])];
    });
    appendFileSync(this.path, new Uint8Array(Float64Array.from(cells).buffer));
  }

  /** In the order of their numbers. `lastMs` has the time of each entity's last reading. */
  lives(lastMs: ReadonlyMap<string, number>): Life[] {
    return [...this.#lives.values()].map(({ entityId, place, startMs, lastMs: last_ms }) => {
      const ending = this.failures.of(entityId).at(place);
      const end_ms = ending?.timeMs ?? Number(lastMs.get(entityId));
      return {
        entity_id: entityId,
        start_ms: startMs,
        end_ms,
        last_ms,
        failed: ending !== undefined && !isPreventive(ending),
      };
    });
  }
}
