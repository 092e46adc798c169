import { floorTo, HOUR_MS, isoTime, MINUTE_MS, SECOND_MS } from '@portent/time';

const TWO_DIGITS = Array.from({ length: 60 }, (_, value) => String(value).padStart(2, '0'));
const MILLISECONDS = Array.from({ length: 1000 }, (_, value) => `.${String(value).padStart(3, '0')}Z`);

/** Returns what `isoTime` gives, several times faster for times in order: the date is worked out once an hour. */
export class IsoClock {
  private hourMs = Number.NaN;
  private hourText = '';

  isoTime(timeMs: number): string {
    const wholeMs = Math.trunc(timeMs);
    const hourMs = floorTo(wholeMs, HOUR_MS);
    if (hourMs !== this.hourMs) {
      this.hourMs = hourMs;
      this.hourText = isoTime(hourMs).slice(0, -'00:00.000Z'.length);
    }
    const restMs = (wholeMs - hourMs) | 0;
    const minutes = TWO_DIGITS[Math.floor(restMs / MINUTE_MS)];
    const seconds = TWO_DIGITS[Math.floor((restMs % MINUTE_MS) / SECOND_MS)];
    return `${this.hourText}${minutes}:${seconds}${MILLISECONDS[restMs % SECOND_MS]}`;
  }
}
