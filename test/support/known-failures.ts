// Simulated freezers that show each case of caught, missed and false, with figures worked out by hand. They fit
// `freezerProject`, and are evaluated both over files and live.
import { HOUR_MS, isoTime } from '@portent/time';

export const HORIZON = '10h';
const LAST_HOUR = 100;

/** Each freezer's hours of warmth or of an open door as `[from, to)`, and its failures as `[time, end]`. */
const FREEZERS: Record<string, { warm?: number[][]; door?: number[][]; failures: number[][] }> = {
  // Caught, 10 h ahead: the horizon includes its start.
  edge: { warm: [[40, 42]], failures: [[50]] },
  // False and missed: the alert opened an hour too early, and stayed open.
  early: { warm: [[39, 60]], failures: [[50]] },
  // False, and then caught 9 h ahead by the same alert, which reopens.
  again: {
    warm: [
      [37, 38],
      [41, 42],
    ],
    failures: [[50]],
  },
  // Caught twice by one alert, 4 h and 8 h ahead.
  twice: { warm: [[46, 47]], failures: [[50], [54]] },
  // Missed. The alerts at its time and at its end are neither, and the one after it is false.
  during: {
    warm: [
      [50, 51],
      [55, 56],
      [57, 58],
    ],
    failures: [[50, 55]],
  },
  // Caught 2 h ahead by one rule, and missed by the other.
  ajar: { door: [[48, 49]], failures: [[50]] },
  // False. Its failures lie outside the data.
  sound: { warm: [[20, 21]], failures: [[-30], [200]] },
};

const row = (name: string, caught: number, missed: number, false_alerts: number, leadHours: number) => ({
  ...{ name, caught, missed, false_alerts },
  median_lead_seconds: leadHours * 3600,
});

export const EXPECTED = {
  version: 1,
  sources: [row('too_warm', 4, 3, 4, 8.5), row('door_open', 1, 6, 0, 2), row('all', 5, 2, 4, 8)],
  outside_data: [{ entity_id: 'sound' }, { entity_id: 'sound' }],
  unknown_entities: ['ghost'],
};
/** For each source, of the 700 hours that the freezers have data for. */
export const HOURS_IN_ALERT = [30, 1, 31];

/** An hourly reading of each freezer, and the log of their failures, as CSV. */
export function knownFailures(startMs: number): { readings: string; failures: string } {
  const at = (hour?: number) => (hour === undefined ? '' : isoTime(startMs + hour * HOUR_MS));
  const holds = (spans: number[][] | undefined, hour: number) =>
    !!spans?.some(([from, to]) => from <= hour && hour < to);
  const freezers = Object.entries(FREEZERS);
  const readings = Array.from({ length: LAST_HOUR + 1 }, (_, hour) =>
    freezers.map(([id, { warm, door }]) => `${id},${at(hour)},${holds(warm, hour) ? 3 : -18},${holds(door, hour)}`),
  );
  const failures = freezers.flatMap(([id, { failures }]) =>
    failures.map(([time, end]) => `${id},${at(time)},${at(end)},<b>ice</b>`),
  );
  return {
    readings: ['id,at,temperature,door', ...readings.flat(), ''].join('\n'),
    failures: ['entity_id,time,end,cause', ...failures, `ghost,${at(50)},,`, ''].join('\n'),
  };
}
