import { TOPICS } from '@portent/contracts';
import { keepWeeklyPartitions } from '@portent/database';
import {
  EntityDirectory,
  FEATURE_STORE,
  FEATURE_STORE_TABLES,
  openWindowStore,
  RowReader,
} from '@portent/feature-store';
import { readingsDecoder } from '@portent/frames';
import { type Stream, viewsOf } from '@portent/project';
import type { Service } from '@portent/runtime';
import { HOUR_MS } from '@portent/time';
import { windowPartition } from './handler.ts';
import { serveFeatures } from './routes.ts';

export const feature: Service = {
  name: 'feature',
  schemas: [FEATURE_STORE],

  async start({ project, database, topics, router, consume, every }) {
    async function keepPartitions(): Promise<void> {
      for (const table of FEATURE_STORE_TABLES) await keepWeeklyPartitions(database, table, Date.now());
    }
    await keepPartitions();
    every(HOUR_MS, 'adding table partitions', keepPartitions);

    const directory = new EntityDirectory(database, project);
    const stores = new Map<Stream, Awaited<ReturnType<typeof openWindowStore>>>();
    for (const stream of project.streams.values()) {
      stores.set(stream, await openWindowStore(database, stream, viewsOf(project, stream)));
    }
    await consume({
      topic: TOPICS.readings,
      decode: readingsDecoder(project.streams),
      open: (partition, saved, counts) =>
        windowPartition({ project, topics, directory, stores }, partition, saved, counts),
    });

    const readers = new Map<string, RowReader>();
    for (const [name, view] of project.views) readers.set(name, await RowReader.open(database, view));
    serveFeatures(router, readers, database);
  },
};
