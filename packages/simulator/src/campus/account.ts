import type { Random } from '../random.ts';
import type { CampusPart, UntimedRow } from './rows.ts';

const PAYMENTS_A_DAY = 0.5;
const DAYS_BETWEEN_REPORTS = 30;
const [ODD_SHARE, ODD_FACTOR] = [0.002, 6];

/** Pays about its budget, faster or slower for months at a time. Its open orders hint at the pace. */
export class Account implements CampusPart {
  readonly #usualPayment: number;
  /** Hidden: the logarithm of its spending over its budget. */
  #pace = 0;

  constructor(
    readonly id: string,
    readonly random: Random,
    readonly oddDay?: number,
  ) {
    this.#usualPayment = 200 * 10 ** random.fraction();
  }

  standing(): UntimedRow[] {
    const monthly = 100 * Math.round((30 * PAYMENTS_A_DAY * this.#usualPayment) / 100);
    const committed = Math.round(monthly * Math.exp(this.#pace + 0.1 * this.random.deviate()));
    return [{ file: 'budgets', cells: { account_id: this.id, monthly, committed } }];
  }

  *live(day: number): Generator<UntimedRow> {
    const { random } = this;
    if (day % DAYS_BETWEEN_REPORTS === 0) {
      this.#pace = 0.9 * this.#pace + 0.1 * random.deviate();
      yield* this.standing();
    }
    const pays = random.fraction() < PAYMENTS_A_DAY * Math.exp(this.#pace);
    const isOdd = random.fraction() < ODD_SHARE;
    const usual = this.#usualPayment * (1 + 0.25 * random.deviate());
    if (!pays && day !== this.oddDay) return;
    const amount = Math.round(100 * usual * (isOdd || day === this.oddDay ? ODD_FACTOR : 1)) / 100;
    yield { file: 'payments', cells: { account_id: this.id, amount } };
  }
}
