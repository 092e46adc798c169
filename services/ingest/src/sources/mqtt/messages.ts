import { createHash } from 'node:crypto';
import { mqttEntityFinder } from '@portent/project';
import { type Intake, takeQueues } from '../../intake/intake.ts';
import type { Message } from '../../intake/packed-queues.ts';
import type { Published } from './connection.ts';

const MAX_MESSAGE_MB = 8;
const MAX_KEPT_TOPIC_LENGTH = 1000;

/** Returns a function that makes a batch of a session's messages durable. */
export function takerOf(intake: Intake, patterns: string[]) {
  const { stream } = intake.log;
  const entityOf = mqttEntityFinder(patterns);

  function messageOf({ topic, payload: value }: Published): Message {
    const unreadable =
      value.length > MAX_MESSAGE_MB * 2 ** 20
        ? `an MQTT message may have ${MAX_MESSAGE_MB} MB at most; send fewer readings in each`
        : undefined;
    return { key: entityOf(topic), value, unreadable, keyBinds: true };
  }

  const letterOf = (published: Published) => ({
    topic: `mqtt:${stream.name}:${published.topic.slice(0, MAX_KEPT_TOPIC_LENGTH).toWellFormed()}`,
    partition: 0,
    // MQTT has no offsets. With this in their place, a message that is delivered again is the same dead letter.
    message: {
      ...messageOf(published),
      offset: createHash('sha256').update(published.payload).digest().readUIntBE(0, 6),
    },
  });

  return async (batch: Published[], stopping: AbortSignal): Promise<void> => {
    for (let rest = batch; rest.length > 0; ) {
      const queue = { messages: rest.map(messageOf), hasMore: false };
      const [taken] = await takeQueues(intake, [queue], (_, index) => letterOf(rest[index]), stopping);
      rest = rest.slice(taken);
    }
  };
}
