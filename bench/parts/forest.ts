// An isolation forest as skl2onnx exports it, on one thread. Python makes the file, so it is needed even without peers.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Bench, withFolder } from '../harness/bench.ts';
import { assertNear } from '../harness/fleet.ts';
import { Peer } from '../harness/peer.ts';

const COLUMNS = 12;
/** As in a scoring run. */
const BATCH_ROWS = 1024;

export async function forest(bench: Bench): Promise<void> {
  // The library reads this as it loads.
  process.env.ORT_DISABLE_TELEMETRY = '1';
  const [{ openModel }, { Tensor }] = await Promise.all([
    import('@portent/inference/open'),
    import('onnxruntime-node'),
  ]);
  const peer = new Peer('forest');
  const [trees, rows] = bench.size([100, 200 * BATCH_ROWS], [10, 2 * BATCH_ROWS]);
  const work = `Isolation forest of ${trees} trees from skl2onnx`;
  const besideFile = { work: `${work}, beside the unmodified file`, unit: 'rows/s', target: { times: 4 } };
  const besideLibrary = { work: `${work}, beside scikit-learn`, unit: 'rows/s' };
  const loading = { work: `${work}: time to load`, unit: 's' };

  await withFolder(async (folder) => {
    await peer.run('isolation_forest.py', ['make', ...[trees, rows, COLUMNS].map(String)], folder);
    const floats = (name: string) => new Float32Array(new Uint8Array(readFileSync(join(folder, name))).buffer);
    const [cells, expected] = [floats('rows.f32'), floats('scores.f32')];
    await bench.repeat(async () => {
      const startMs = performance.now();
      const { session, isFused } = await openModel(join(folder, 'forest.onnx'));
      const loadedMs = performance.now();
      assert(isFused, 'Portent did not fuse the forest.');
      const scores = new Float32Array(rows);
      for (let row = 0; row < rows; row += BATCH_ROWS) {
        const batch = cells.slice(row * COLUMNS, (row + BATCH_ROWS) * COLUMNS);
        const result = await session.run({ X: new Tensor('float32', batch, [BATCH_ROWS, COLUMNS]) });
        scores.set(result.scores.data as Float32Array, row);
      }
      const rate = (1000 * rows) / (performance.now() - loadedMs);
      await session.release();
      for (const [row, score] of scores.entries()) assertNear(score, expected[row], `The score of row ${row}`);
      bench.table.add(besideFile, rate);
      bench.table.add(loading, (loadedMs - startMs) / 1000);
      if (!bench.options.peers) return;

      const seconds = await peer.run('isolation_forest.py', ['time', String(BATCH_ROWS)], folder);
      const runtime = `ONNX Runtime ${peer.version('onnxruntime')}`;
      bench.table.add(besideFile, rows / seconds.onnx, runtime);
      bench.table.add(loading, seconds.load, runtime);
      bench.table.add(besideLibrary, rate);
      bench.table.add(besideLibrary, rows / seconds.sklearn, `scikit-learn ${peer.version('scikit-learn')}`);
    });
  });
}
