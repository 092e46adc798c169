export type { Bus, Fetched, Incoming, Inlet, Outgoing, Reader, Subscription, TopicSpec } from './bus.ts';
export { openEmbeddedBus } from './embedded/log.ts';
export { openKafkaBus } from './kafka/kafka-bus.ts';
