import type { Random } from '../random.ts';
import type { CampusPart, UntimedRow } from './rows.ts';

/** What each adds to the log odds of withdrawing. */
const FACULTIES = Object.entries({ arts: 0.2, business: 0, engineering: 0.5, health: -0.6, science: 0 });
const [WEEKS_IN_TERM, WEEKS_IN_YEAR, YEARS] = [13, 52, 3];

interface Student {
  id: string;
  faculty: number;
  entryAge: number;
  weeks: number;
  /** Hidden, like `engagement`, which wanders about it. Marks and missed work show both only dimly. */
  nature: number;
  engagement: number;
  owesFees: boolean;
  failedModules: number;
}

/** One student at a time, with coursework due on one day of the week. Whoever leaves is followed by a newcomer. */
export class StudentPlace implements CampusPart {
  #admitted = 0;
  #student: Student;

  constructor(
    readonly place: number,
    readonly random: Random,
  ) {
    this.#student = { ...this.#admit(), weeks: random.below(YEARS * WEEKS_IN_YEAR) };
  }

  standing(): UntimedRow[] {
    const { id, faculty, entryAge } = this.#student;
    const cells = { entity_id: id, faculty: FACULTIES[faculty][0], entry_age: entryAge };
    return [{ file: 'students', cells }, this.#record('enrolled')];
  }

  *live(day: number): Generator<UntimedRow> {
    if ((day - this.place) % 7 !== 0) return;
    const [student, random] = [this.#student, this.random];
    student.weeks++;
    student.engagement += 0.05 * (student.nature - student.engagement) + 0.25 * random.deviate();
    yield this.#coursework();

    const withdraws = this.#happens(this.#withdrawalLogOdds());
    if (withdraws || student.weeks === YEARS * WEEKS_IN_YEAR) {
      yield this.#record(withdraws ? 'withdrawn' : 'graduated');
      this.#student = this.#admit();
      yield* this.standing();
    } else if (student.weeks % WEEKS_IN_TERM === 0) {
      if (this.#happens(-2 - student.engagement)) student.failedModules++;
      student.owesFees = random.fraction() < (student.owesFees ? 0.6 : 0.08);
      yield this.#record('enrolled');
    }
  }

  #admit(): Student {
    const { random } = this;
    const nature = 0.6 * (random.deviate() + random.deviate());
    return {
      id: `s${1000 * ++this.#admitted + this.place}`,
      faculty: random.below(FACULTIES.length),
      entryAge: 18 + Math.floor(16 * random.fraction() ** 5),
      weeks: 0,
      nature,
      engagement: nature + 0.5 * random.deviate(),
      owesFees: false,
      failedModules: 0,
    };
  }

  #coursework(): UntimedRow {
    const { id, engagement } = this.#student;
    const missed = this.#happens(-3 - 1.2 * engagement);
    const mark = Math.min(100, Math.max(1, Math.round(62 + 9 * engagement + 9 * this.random.deviate())));
    const daysLate = this.#happens(-1.8 - engagement) ? 1 + this.random.below(5) : 0;
    const work = missed ? { mark: null, days_late: 0, missed: 1 } : { mark, days_late: daysLate, missed: 0 };
    return { file: 'coursework', cells: { student_id: id, ...work } };
  }

  /** The log odds of withdrawing within one week. */
  #withdrawalLogOdds(): number {
    const { faculty, entryAge, weeks, engagement, owesFees, failedModules } = this.#student;
    const background = FACULTIES[faculty][1] + 0.04 * (entryAge - 18) - 0.4 * Math.floor(weeks / WEEKS_IN_YEAR);
    return -6 + background - 1.2 * engagement + (owesFees ? 1.1 : 0) + 0.25 * failedModules;
  }

  #record(status: 'enrolled' | 'withdrawn' | 'graduated'): UntimedRow {
    const { id, weeks, owesFees, failedModules } = this.#student;
    const year = Math.min(YEARS, 1 + Math.floor(weeks / WEEKS_IN_YEAR));
    const fees = owesFees ? 'overdue' : 'paid';
    return { file: 'records', cells: { student_id: id, status, year, fees, failed_modules: failedModules } };
  }

  #happens(logOdds: number): boolean {
    return this.random.fraction() < 1 / (1 + Math.exp(-logOdds));
  }
}
