import { DAY_MS, floorTo, HOUR_MS, isoTime, SECOND_MS } from '@portent/time';
import { Random } from '../random.ts';
import { Account } from './account.ts';
import { Department } from './department.ts';
import type { CampusFile, CampusPart, Cell, UntimedRow } from './rows.ts';
import { StudentPlace } from './student-place.ts';

export interface CampusOptions {
  seed: number;
  /** The campus starts at the midnight before, in UTC. */
  startMs: number;
  /** An unusual payment to add, besides the rare random ones. */
  oddPayment?: { accountId: string; atMs: number };
}

export interface CampusRow {
  file: CampusFile;
  timeMs: number;
  cells: Record<string, Cell>;
}

const STUDENTS = 300;
const DEPARTMENTS = [
  ...['anatomy', 'archaeology', 'astronomy', 'biology', 'chemistry', 'computing', 'economics', 'education'],
  ...['geography', 'geology', 'history', 'languages', 'law', 'marketing', 'materials', 'mathematics'],
  ...['mechanics', 'music', 'nursing', 'pharmacy', 'philosophy', 'physics', 'psychology', 'sociology'],
];
/** Unseen, so that the first day has students of every year and a year of papers behind it. */
const WARM_UP_DAYS = 400;
const [OPENS_MS, OPEN_SECONDS] = [8 * HOUR_MS, 10 * 3600];

/** An endless, simulated university, in order of time. It knows no calendar, so another start only shifts the times. */
export function* simulateCampus({ seed, startMs, oddPayment }: CampusOptions): Generator<CampusRow, never> {
  const firstMs = floorTo(startMs, DAY_MS);
  let streams = 0;
  const nextRandom = () => new Random(seed, streams++);
  const clock = nextRandom();
  const oddDayOf = (id: string) =>
    oddPayment?.accountId === id ? Math.floor((oddPayment.atMs - firstMs) / DAY_MS) : undefined;
  const parts: CampusPart[] = [
    ...Array.from({ length: STUDENTS }, (_, place) => new StudentPlace(place, nextRandom())),
    ...DEPARTMENTS.map((name) => new Department(name, nextRandom())),
    ...DEPARTMENTS.map((name) => new Account(`${name}-supplies`, nextRandom(), oddDayOf(`${name}-supplies`))),
  ];

  for (let day = -WARM_UP_DAYS; ; day++) {
    if (day === 0) yield* parts.flatMap((part) => part.standing()).map((row) => timed(row, firstMs));
    const rows = parts.flatMap((part) => {
      const happened = [...part.live(day)];
      const timeMs = firstMs + day * DAY_MS + OPENS_MS + clock.below(OPEN_SECONDS) * SECOND_MS;
      // A second apart, so that a withdrawal comes after the day's coursework.
      return day < 0 ? [] : happened.map((row, index) => timed(row, timeMs + index * SECOND_MS));
    });
    yield* rows.sort((one, other) => one.timeMs - other.timeMs);
  }
}

function timed({ file, cells }: UntimedRow, timeMs: number): CampusRow {
  return { file, timeMs, cells: file === 'students' ? cells : { ...cells, time: isoTime(timeMs) } };
}
