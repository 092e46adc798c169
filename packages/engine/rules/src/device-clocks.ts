import { DAY_MS, MINUTE_MS } from '@portent/time';
import type { EntityMemory, Lists } from './state/entity-memory.ts';

const YEAR_MS = 365 * DAY_MS;
/** A device's clock that has lost power restarts in 1970, 1980, 2000 or 2001. */
const RESTARTS_BEFORE_MS = Date.UTC(2002, 0, 1);
/** No device buffers readings for this long. */
const MAX_BUFFERED_MS = 5 * YEAR_MS;
/** Old readings must keep pace with the watermark for this long, within this share, to show a wrong clock. */
const PACE_MS = 10 * MINUTE_MS;
const PACE_TOLERANCE = 0.1;
const MIN_PACED_READINGS = 3;

// The places in the state of an entity whose readings are out of order.
const PHASE = 0;
/** The device's time at its previous reading. */
const PREVIOUS = 1;
/** How far the device's time was behind the watermark when this phase began. */
const LAG = 2;
/** While suspected: the watermark at the first old reading, and the number of them. */
const SINCE = 3;
const COUNT = 4;
/** `CORRECTED`: the clock is right again, but has not yet reached the last time that was substituted for it. */
const [SUSPECTED, WRONG, CORRECTED] = [0, 1, 2];

export interface ClockVerdict {
  /** The time at which to evaluate the reading. */
  timeMs: number;
  event?: 'fired' | 'recovered';
}

/**
 * Tells a device whose clock has fallen back from one that uploads buffered readings. A reset clock gives an impossible
 * time, or old times that advance only as fast as the watermark; an upload catches up faster. While a clock is wrong,
 * its readings are evaluated at the watermark, and at least as far apart as the device says they were.
 */
export class DeviceClocks {
  readonly #states: Lists;

  constructor(memory: EntityMemory) {
    this.#states = memory.declareLists('device clock', []);
  }

  /**
   * Returns undefined if the reading's own time is to be used. `newestMs` is the entity's newest evaluated time, or
   * NaN.
   */
  check(slot: number, timeMs: number, watermarkMs: number, newestMs: number): ClockVerdict | undefined {
    const { bySlot } = this.#states;
    const state = bySlot[slot];
    if (!state && !(timeMs < newestMs) && timeMs >= RESTARTS_BEFORE_MS) return undefined;
    const lagMs = watermarkMs - timeMs;
    const atLeast = (fromMs: number) => (Number.isNaN(newestMs) ? fromMs : Math.max(newestMs, fromMs));

    const isImpossible = (timeMs < RESTARTS_BEFORE_MS && lagMs > YEAR_MS) || newestMs - timeMs > MAX_BUFFERED_MS;

    if (state?.[PHASE] === WRONG) {
      if (!isImpossible && lagMs < state[LAG] / 2) {
        bySlot[slot] = [CORRECTED, timeMs];
        return { timeMs: atLeast(timeMs), event: 'recovered' };
      }
      const stepMs = timeMs - state[PREVIOUS];
      state[PREVIOUS] = timeMs;
      return { timeMs: Math.max(watermarkMs, newestMs + (stepMs > 0 && stepMs < DAY_MS ? stepMs : 0)) };
    }
    if (!isImpossible) {
      if (!(timeMs < newestMs)) {
        bySlot[slot] = undefined;
        return undefined;
      }
      if (state?.[PHASE] === CORRECTED && timeMs >= state[PREVIOUS]) {
        state[PREVIOUS] = timeMs;
        return { timeMs: newestMs };
      }
      if (!this.#hasKeptPace(slot, timeMs, watermarkMs)) return undefined;
    }
    bySlot[slot] = [WRONG, timeMs, lagMs];
    return { timeMs: atLeast(watermarkMs), event: 'fired' };
  }

  isWrong(slot: number): boolean {
    return this.#states.bySlot[slot]?.[PHASE] === WRONG;
  }

  #hasKeptPace(slot: number, timeMs: number, watermarkMs: number): boolean {
    const state = this.#states.bySlot[slot];
    const lagMs = watermarkMs - timeMs;
    const spanMs = watermarkMs - (state?.[SINCE] ?? watermarkMs);
    const isInStep =
      state?.[PHASE] === SUSPECTED &&
      timeMs > state[PREVIOUS] &&
      Math.abs(lagMs - state[LAG]) <= PACE_TOLERANCE * Math.max(PACE_MS, spanMs);
    if (!isInStep) {
      this.#states.bySlot[slot] = [SUSPECTED, timeMs, lagMs, watermarkMs, 1];
      return false;
    }
    state[PREVIOUS] = timeMs;
    return ++state[COUNT] >= MIN_PACED_READINGS && spanMs >= PACE_MS;
  }
}
