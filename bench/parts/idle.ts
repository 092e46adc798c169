// How long `portent up` takes to be ready, and what it costs once a fleet has gone quiet.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Server } from '@portent/test/portent';
import { type Bench, secondsOf, withFolder } from '../harness/bench.ts';
import { drained, record, register, send } from '../harness/fleet.ts';
import { coldChain, until, withServer, writeProject } from '../harness/portent.ts';
import { childrenOf, nodeProcesses, processorSeconds } from '../machine.ts';

export function idle(bench: Bench): Promise<void> {
  const recording = record(bench.size(1000, 100), 15);
  // Connections that the load opened close after 30 s, and Linux then counts time that it had rounded off before.
  const [settlingMs, idleMs] = bench.size([40_000, 30_000], [500, 2000]);
  const start = (folder: string, work: string, then: (server: Server) => Promise<unknown>) => {
    const startMs = performance.now();
    return withServer(folder, {}, async (server) => {
      await until('readiness', async () => (await fetch(`${server.url}/readyz`)).ok);
      bench.table.add({ work, unit: 's', target: { under: 5 } }, (performance.now() - startMs) / 1000);
      await then(server);
    });
  };
  return bench.repeat(() =>
    withFolder(async (folder) => {
      writeProject(folder, coldChain());
      await start(folder, 'Until ready, first start', async (server) => {
        await register(server, recording);
        await send(server, recording.tape.play(0, 16));
        await drained(server);
        await sleep(settlingMs);
        const postgres = Number.parseInt(readFileSync(join(folder, 'data/postgres/data/postmaster.pid'), 'utf8'), 10);
        const used = () =>
          processorSeconds([...nodeProcesses(Number(server.process.child.pid)), postgres, ...childrenOf(postgres)]);
        const before = used();
        const seconds = await secondsOf(() => sleep(idleMs));
        const measure = { work: 'Idle, with Postgres', unit: '% of a core', target: { under: 2 } };
        bench.table.add(measure, (100 * (used() - before)) / seconds);
      });
      await start(folder, 'Until ready, a later start', drained);
    }),
  );
}
