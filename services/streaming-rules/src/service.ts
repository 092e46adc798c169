import { TOPICS } from '@portent/contracts';
import { EntityDirectory, FEATURE_STORE } from '@portent/feature-store';
import { readingsDecoder } from '@portent/frames';
import type { Service } from '@portent/runtime';
import { rulePartition } from './handler.ts';

export const streamingRules: Service = {
  name: 'streaming-rules',
  schemas: [FEATURE_STORE],

  async start({ project, database, topics, counter, consume }) {
    const directory = new EntityDirectory(database, project);
    const countFiring = counter('rule_firings', 'Times that a rule began to fire for an entity', ['rule']);
    await consume({
      topic: TOPICS.readings,
      decode: readingsDecoder(project.streams),
      open: (partition, saved, counts) =>
        rulePartition({ project, database, topics, directory, countFiring }, partition, saved, counts),
    });
  },
};
