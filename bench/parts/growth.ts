// One full window and an hourly run for fleets of several sizes, in one process on the embedded log.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { type Bench, secondsOf, withFolder } from '../harness/bench.ts';
import { checkForestRun, checkResults, drained, record, register, send } from '../harness/fleet.ts';
import { coldChain, withServer, writeProject } from '../harness/portent.ts';
import { figure } from '../harness/table.ts';
import { peakMegabytes } from '../machine.ts';

const MINUTES = 16;
const TARGET_MEGABYTES: Record<number, number> = { 100000: 1500, 1000000: 10_000 };

export async function growth(bench: Bench): Promise<void> {
  for (const devices of bench.fleets(10_000, 100_000, 1_000_000)) {
    const recording = record(devices, MINUTES - 1);
    const work = `${MINUTES} minutes of ${figure(devices)} devices`;
    const target = TARGET_MEGABYTES[devices] ? { under: TARGET_MEGABYTES[devices] } : undefined;
    await bench.repeat(() =>
      withFolder(async (folder) => {
        writeProject(folder, coldChain());
        await withServer(folder, {}, async (server) => {
          let seconds = 0;
          const peak = await peakMegabytes(Number(server.process.child.pid), async () => {
            await register(server, recording);
            seconds = await secondsOf(() => send(server, recording.tape.play(0, MINUTES)).then(() => drained(server)));
          });
          await checkResults(server, recording, devices * MINUTES);
          await checkForestRun(server, recording);
          bench.table.add({ work: `${work}: time`, unit: 's' }, seconds);
          bench.table.add({ work: `${work}: peak memory, without Postgres`, unit: 'MB', target }, peak);
        });
        const used = execFileSync('du', ['-sm', '--exclude=pg_wal', join(folder, 'data')], { encoding: 'utf8' });
        bench.table.add({ work: `${work}: disk, without the write-ahead log`, unit: 'MB' }, Number.parseInt(used, 10));
      }),
    );
  }
}
