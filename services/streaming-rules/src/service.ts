import { TOPICS } from '@portent/contracts';
import { sweepPauseMs } from '@portent/database';
import { EntityDirectory, FEATURE_STORE, HorizonWatch } from '@portent/feature-store';
import { decodeReadings } from '@portent/frames';
import type { Service } from '@portent/runtime';
import { rulePartition } from './handler.ts';

export const streamingRules: Service = {
  name: 'streaming-rules',
  schemas: [FEATURE_STORE],

  async start({ project, database, topics, counter, consume, every }) {
    const directory = new EntityDirectory(database, project);
    const countFiring = counter('rule_firings', 'Times that a rule began to fire for an entity', ['rule']);
    const horizons = new HorizonWatch(database);
    every(sweepPauseMs(project.retention.readings), 'following retention', () => horizons.refresh());
    await consume({
      topic: TOPICS.readings,
      decode: decodeReadings,
      open: (partition, saved, counts) =>
        rulePartition({ project, database, topics, directory, horizons, countFiring }, partition, saved, counts),
    });
  },
};
