/** Rows that late readings may write at once in one partition, and for each second after that. */
const BURST_ROWS = 2000;
const ROWS_PER_SECOND = 50;
const MAX_WAIT_MS = 30_000;
const MAX_DEBT_ROWS = (ROWS_PER_SECOND * MAX_WAIT_MS) / 1000;

/**
 * One late reading revises every sliding window that holds it. When late readings trickle in, this makes them wait and
 * share revisions.
 */
export class RevisionBudget {
  #rows = BURST_ROWS;
  #atMs = 0;

  isSpent(nowMs: number): boolean {
    return this.#rowsAt(nowMs) < 0;
  }

  spend(rows: number, nowMs: number): void {
    this.#rows = Math.max(-MAX_DEBT_ROWS, this.#rowsAt(nowMs) - rows);
    this.#atMs = nowMs;
  }

  #rowsAt(nowMs: number): number {
    return Math.min(BURST_ROWS, this.#rows + (ROWS_PER_SECOND * Math.max(0, nowMs - this.#atMs)) / 1000);
  }
}
