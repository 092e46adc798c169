import type { Fleet } from '@portent/simulator';
import { MINUTE_MS } from '@portent/time';

const TIME_KEY = '"timestamp_device":"';
const TO_THE_MINUTE = 'YYYY-MM-DDTHH:MM'.length;

export interface Part {
  body: Buffer;
  readings: number;
}

/**
 * A few minutes of a simulated fleet as JSON bodies, played to and fro under new times. Simulating as it goes would take
 * as much of the machine as Portent does.
 */
export class Tape {
  readonly startMs: number;
  readonly #minutes: (Part & { times: Uint32Array })[][] = [];

  constructor(fleet: Fleet, minutes: number, readingsInPart: number) {
    this.startMs = fleet.timeMs;
    while (this.#minutes.length < minutes) {
      const all = fleet.next();
      const parts = [];
      for (let first = 0; first < all.length; first += readingsInPart) {
        const readings = all.slice(first, first + readingsInPart);
        const body = Buffer.from(JSON.stringify(readings));
        let at = 0;
        const times = Uint32Array.from(readings, () => {
          at = body.indexOf(TIME_KEY, at) + TIME_KEY.length;
          return at;
        });
        parts.push({ body, readings: readings.length, times });
      }
      this.#minutes.push(parts);
    }
  }

  *play(fromMinute = 0, toMinute = Number.POSITIVE_INFINITY): Generator<Part> {
    const last = this.#minutes.length - 1;
    for (let minute = fromMinute; minute < toMinute; minute++) {
      const time = Buffer.from(new Date(this.startMs + minute * MINUTE_MS).toISOString().slice(0, TO_THE_MINUTE));
      for (const { body: recorded, readings, times } of this.#minutes[last - Math.abs((minute % (2 * last)) - last)]) {
        const body = Buffer.from(recorded);
        for (const at of times) body.set(time, at);
        yield { body, readings };
      }
    }
  }
}

/** The same readings in fewer parts, each with up to `readingsInPart`. */
export function* joined(parts: Iterable<Part>, readingsInPart: number): Generator<Part> {
  let [pieces, readings] = [[] as Buffer[], 0];
  const whole = () => ({ body: Buffer.concat([...pieces, Buffer.from(']')]), readings });
  for (const part of parts) {
    if (readings > 0 && readings + part.readings > readingsInPart) {
      yield whole();
      [pieces, readings] = [[], 0];
    }
    pieces.push(Buffer.from(readings === 0 ? '[' : ','), part.body.subarray(1, -1));
    readings += part.readings;
  }
  if (readings > 0) yield whole();
}
