export type { Bus, Incoming, Outgoing, Reader, Subscription, TopicSpec } from './bus.ts';
export { openEmbeddedBus } from './embedded/log.ts';
export { openKafkaBus } from './kafka/kafka-bus.ts';
