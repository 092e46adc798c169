import { HOUR_MS, instantsOf, isoTime, localToUtc, MINUTE_MS } from '@portent/time';

/** How far ahead of Portent's clock a device's may run. */
const MAX_SKEW_MS = 5 * MINUTE_MS;

/** The clues to when a live reading was taken. */
export interface Present {
  arrivalMs: number;
  /** The stream's watermark before these readings. */
  watermarkMs: number | null;
}

interface Previous {
  timeMs: number;
  isSecond: boolean;
}

/** Reads the times without an offset in one request, and notes times that a daylight saving change makes ambiguous. */
export class LocalTimes {
  /** Why the time that was read last is ambiguous, if it is. */
  doubt: 'repeated' | 'skipped' | undefined;
  readonly #notes = new Map<string, string>();
  /** Each entity's latest time near a daylight saving change. */
  readonly #previous = new Map<unknown, Previous>();

  constructor(readonly present?: Present) {}

  get notes(): string[] {
    return [...this.#notes.values()];
  }

  toUtc(localMs: number, zone: string, entity: unknown): number {
    const instants = instantsOf(localMs, zone);
    if (instants.length === 1) {
      if (instantsOf(localMs + HOUR_MS, zone).length === 2)
        this.#previous.set(entity, { timeMs: instants[0], isSecond: false });
      return instants[0];
    }
    this.doubt = instants.length === 0 ? 'skipped' : 'repeated';
    const problem =
      instants.length === 0
        ? `does not exist in ${zone}, where clocks went forward. Such times were read as if they had not`
        : `occurs twice in ${zone}, where clocks went back. Such times were told apart by their order and arrival`;
    if (!this.#notes.has(this.doubt))
      this.#notes.set(
        this.doubt,
        `The time ${isoTime(localMs).slice(0, 19)} ${problem}. Send times with their offset.`,
      );
    if (instants.length === 0) return localToUtc(localMs, zone);
    const [firstMs, secondMs] = instants;
    const isSecond = this.#isSecond(firstMs, secondMs, this.#previous.get(entity));
    const timeMs = isSecond ? secondMs : firstMs;
    this.#previous.set(entity, { timeMs, isSecond });
    return timeMs;
  }

  /**
   * Whether a repeated local time is its second occurrence. The entity's previous reading decides, or else the arrival
   * time, or else, in a replayed recording, the watermark.
   */
  #isSecond(firstMs: number, secondMs: number, previous: Previous | undefined): boolean {
    const shiftMs = secondMs - firstMs;
    if (previous) return previous.timeMs - firstMs >= (previous.isSecond ? 0 : shiftMs / 2);
    if (!this.present) return false;
    const { arrivalMs, watermarkMs } = this.present;
    if (Math.abs(arrivalMs - secondMs) <= shiftMs) return arrivalMs >= secondMs - MAX_SKEW_MS;
    return watermarkMs !== null && Math.abs(watermarkMs - secondMs) <= shiftMs / 2;
  }
}
