import { DAY_MS, HOUR_MS, isoTime, MINUTE_MS, SECOND_MS } from '@portent/time';
import { Random } from './random.ts';

/** Under the column names of New York's published trip records. */
export interface Trip {
  tpep_pickup_datetime: string;
  tpep_dropoff_datetime: string;
  trip_distance: number;
  fare_amount: number;
  pickup_zip: number;
  dropoff_zip: number;
}

/** The zones lie on a square grid. */
const SIDE = 5;
const FIRST_ZONE = 10001;
const MILES_BETWEEN_ZONES = 0.9;
const PEAK_TRIPS_AN_HOUR = 120;

/** Simulated taxi trips that begin in `[startMs, endMs)`, in order. Rush hours are busier, slower and so dearer. */
export function* simulateTrips({
  seed,
  startMs,
  endMs,
}: {
  seed: number;
  startMs: number;
  endMs: number;
}): Generator<Trip> {
  const random = new Random(seed, 0);
  const pause = () => (-Math.log(1 - random.fraction()) * HOUR_MS) / PEAK_TRIPS_AN_HOUR;
  // The lower of two draws, so that some zones are much busier than others.
  const zone = () => Math.min(random.below(SIDE * SIDE), random.below(SIDE * SIDE));
  for (let timeMs = startMs + pause(); timeMs < endMs; timeMs += pause()) {
    const busy = busyness((timeMs % DAY_MS) / HOUR_MS);
    if (random.fraction() > busy) continue;
    const [from, to] = [zone(), zone()];
    const blocks = Math.abs((from % SIDE) - (to % SIDE)) + Math.abs(Math.floor(from / SIDE) - Math.floor(to / SIDE));
    const miles = (blocks + 0.3 + random.fraction()) * MILES_BETWEEN_ZONES;
    const minutes = miles * (3 + 4 * busy) * (1 + 0.12 * random.deviate());
    yield {
      tpep_pickup_datetime: secondOf(timeMs),
      tpep_dropoff_datetime: secondOf(timeMs + minutes * MINUTE_MS),
      trip_distance: Math.round(100 * miles) / 100,
      fare_amount: Math.round(2 * (2.5 + 1.8 * miles + 0.35 * minutes)) / 2,
      pickup_zip: FIRST_ZONE + from,
      dropoff_zip: FIRST_ZONE + to,
    };
  }
}

/** From 0 to 1, by the hour in UTC. The peaks are New York's morning and evening. */
function busyness(hour: number): number {
  const near = (peak: number) => Math.exp(-((((hour - peak + 36) % 24) - 12) ** 2) / 12);
  return 0.2 + 0.8 * Math.max(near(13.5), near(23));
}

function secondOf(timeMs: number): string {
  return isoTime(Math.floor(timeMs / SECOND_MS) * SECOND_MS).replace('.000', '');
}
