import { ROUTES } from '@portent/contracts';
import { MINUTE_MS, SECOND_MS } from '@portent/time';
import { useApi } from '../api/queries.ts';
import { sum } from '../text/numbers.ts';

const REFRESH_MS = 5000;
/** A quarter of an hour. */
const SHOWN_POINTS = 180;

/** Returns a function that gives the input rate of one stream, or of all streams together. */
export function useInputRate(): (stream?: string) => { perSecond?: number; history: number[] } {
  const rates = useApi(ROUTES.listInputRates, { query: { limit: 1000 } }, { refreshMs: REFRESH_MS }).data?.items ?? [];
  return (stream) => {
    const byEnd = new Map<string, { accepted: number; spanMs: number }>();
    for (const { points } of rates.filter((rate) => stream === undefined || rate.stream === stream)) {
      for (const { from, to, accepted } of points)
        byEnd.set(to, {
          accepted: accepted + (byEnd.get(to)?.accepted ?? 0),
          spanMs: Date.parse(to) - Date.parse(from),
        });
    }
    const ends = [...byEnd.keys()].sort().slice(-SHOWN_POINTS);
    const rateOver = (some: string[]) => {
      const points = some.flatMap((end) => byEnd.get(end) ?? []);
      return (SECOND_MS * sum(points.map(({ accepted }) => accepted))) / sum(points.map(({ spanMs }) => spanMs));
    };
    const lastMinute = ends.filter((end) => Date.parse(end) > Date.parse(ends[ends.length - 1]) - MINUTE_MS);
    return {
      perSecond: ends.length > 0 ? rateOver(lastMinute) : undefined,
      history: ends.map((end) => rateOver([end])),
    };
  };
}
