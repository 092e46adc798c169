// A point-in-time join from a CSV file to a Parquet file, by Portent and by Feast's file store. Every cell is compared.
import type { Bench } from '../harness/bench.ts';
import { FEATURES, History } from '../harness/history.ts';
import { withPortent } from '../harness/portent.ts';
import { figure } from '../harness/table.ts';

export function trainingSet(bench: Bench): Promise<void> {
  const history = new History(bench);
  // Feast holds each input row beside every stored row of its device, so a million would not fit in memory.
  const rows = bench.size(100_000, 1000);
  const work = `Point-in-time training set, ${figure(rows)} rows of ${FEATURES} features`;
  const measure = { work, unit: 'rows/s', target: { times: 25 } };
  return withPortent(history.project, {}, async (server, folder) => {
    await history.load(server);
    const feast = bench.options.peers ? await history.copyToFeast(server, folder) : undefined;
    await bench.repeat(async () => {
      bench.table.add(measure, await history.trainingSet(server, folder, rows, 'parquet'));
      if (!feast) return;
      const { seconds } = await feast.run('feast_store.py', ['training-set'], folder);
      bench.table.add(measure, rows / seconds, `Feast ${feast.version('feast')}, file store`);
    });
  });
}
