import { ROUTES } from '@portent/contracts';
import { pageOfNamed } from '@portent/database';
import { type Runtime, readStreams } from '@portent/runtime';

const SAMPLE_PAUSE_MS = 5000;

interface Sample {
  stream: string;
  at: Date;
  accepted: number;
  rejected: number;
}

/** Samples the counts that ingest keeps anyway, so that the rate costs a reading nothing. */
export function serveInputRate({ project, database, router, every }: Runtime): void {
  every(SAMPLE_PAUSE_MS, 'sampling the rate of input', async () => {
    const counts = [...(await readStreams(database)).values()];
    await database.query(
      `WITH old AS (DELETE FROM ingest.input_samples WHERE at < now() - interval '1 hour')
       INSERT INTO ingest.input_samples
       SELECT name, floor(extract(epoch FROM now()) * 1000 / ${SAMPLE_PAUSE_MS}), now(), accepted, rejected
       FROM jsonb_to_recordset($1) AS counts (name text, accepted bigint, rejected bigint) ON CONFLICT DO NOTHING`,
      [JSON.stringify(counts)],
    );
  });

  router.on(ROUTES.listInputRates, async ({ query }) => {
    const { items: streams, next } = pageOfNamed([...project.streams.keys()], query, (name) => name);
    const text = 'SELECT * FROM ingest.input_samples WHERE stream = ANY($1) ORDER BY slot';
    const samples = await database.query<Sample>(text, [streams]);
    const items = streams.map((stream) => {
      const own = samples.filter((sample) => sample.stream === stream);
      const points = own.slice(1).map(({ at, accepted, rejected }, before) => ({
        from: own[before].at.toISOString(),
        to: at.toISOString(),
        // The count of accepted readings falls when a held reading expires.
        accepted: Math.max(0, accepted - own[before].accepted),
        rejected: rejected - own[before].rejected,
      }));
      return { stream, points };
    });
    return { items, next };
  });
}
