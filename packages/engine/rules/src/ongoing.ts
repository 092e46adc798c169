import type { Breach } from '@portent/contracts';
import { isWorse, type Margin } from './breaches.ts';

/** Finer than the margin by which alerting reopens an alert, so that what it compares is close to the truth. */
const NOTABLE: Margin = { factor: 1.2, shareOfLimit: 0.05 };

/**
 * Decides when a rule that keeps firing reports again: when its values have moved notably, and otherwise once in
 * `repeatMs`. Nothing here is saved, so after a restart or a change of project every firing rule reports once.
 */
export class OngoingReports {
  readonly #last = new Map<string, { timeMs: number; breaches: Breach[] }>();

  constructor(readonly repeatMs: number) {}

  isDue(entityId: string, timeMs: number, breaches: Breach[]): boolean {
    const last = this.#last.get(entityId);
    if (!last || timeMs - last.timeMs >= this.repeatMs) return true;
    return isWorse(breaches, last.breaches, NOTABLE) || isWorse(last.breaches, breaches, NOTABLE);
  }

  note(entityId: string, timeMs: number, breaches: Breach[]): void {
    this.#last.set(entityId, { timeMs, breaches });
  }

  forget(entityId: string): void {
    this.#last.delete(entityId);
  }
}
