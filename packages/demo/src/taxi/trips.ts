import { writeCsv } from '@portent/files';
import { simulateTrips } from '@portent/simulator';

const COLUMNS = [
  'tpep_pickup_datetime',
  'tpep_dropoff_datetime',
  'trip_distance',
  'fare_amount',
  'pickup_zip',
  'dropoff_zip',
] as const;

/** Writes the trips that have ended by `endMs`, and returns their number. */
export function writeTrips(path: string, range: { seed: number; startMs: number; endMs: number }): number {
  function* ended() {
    for (const trip of simulateTrips(range)) if (Date.parse(trip.tpep_dropoff_datetime) <= range.endMs) yield trip;
  }
  return writeCsv(path, COLUMNS, ended());
}
