export {
  type Bus,
  type Fetched,
  type Incoming,
  type LogInspector,
  type Outgoing,
  type Reader,
  retryDelayMs,
  type Subscription,
  type TopicSpec,
} from './bus.ts';
export { openEmbeddedBus } from './embedded/log.ts';
export { EMBEDDED_LOG } from './embedded/schema.ts';
export { embeddedLogWithin } from './embedded/within.ts';
export { inspectKafka, type TopicFacts } from './kafka/inspection.ts';
export { openKafkaBus } from './kafka/kafka-bus.ts';
export type { KafkaOptions } from './kafka/options.ts';
export { type KafkaLog, openKafkaLog } from './kafka/stored-topics.ts';
export type { LogRange, StoredLog } from './stored-log.ts';
