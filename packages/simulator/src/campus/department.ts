import type { Random } from '../random.ts';
import type { CampusPart, UntimedRow } from './rows.ts';

const DAYS_BETWEEN_REPORTS = 30;
const ACCEPTED_SHARE = 0.7;

/** Its researchers submit papers, which are published or rejected three to twelve months later. */
export class Department implements CampusPart {
  #researchers: number;
  /** Hidden: a researcher's submissions in a year. */
  readonly #diligence: number;
  #decisionDays: number[] = [];
  readonly #publicationDays: number[] = [];

  constructor(
    readonly id: string,
    readonly random: Random,
  ) {
    this.#researchers = 12 + random.below(30);
    this.#diligence = 1.5 + 0.25 * random.deviate();
  }

  standing(): UntimedRow[] {
    const papers = { under_review: this.#decisionDays.length, papers_12m: this.#publicationDays.length };
    return [{ file: 'research', cells: { department_id: this.id, researchers: this.#researchers, ...papers } }];
  }

  *live(day: number): Generator<UntimedRow> {
    const { random } = this;
    if (random.fraction() < (this.#researchers * this.#diligence) / 365)
      this.#decisionDays.push(day + 90 + random.below(275));
    for (const decisionDay of this.#decisionDays)
      if (decisionDay === day && random.fraction() < ACCEPTED_SHARE) this.#publicationDays.push(day);
    this.#decisionDays = this.#decisionDays.filter((decisionDay) => decisionDay > day);
    while (this.#publicationDays[0] <= day - 365) this.#publicationDays.shift();

    if (day % DAYS_BETWEEN_REPORTS !== 0) return;
    this.#researchers = Math.max(5, this.#researchers + random.below(3) - 1);
    yield* this.standing();
  }
}
