import { createHash } from 'node:crypto';
import { mqttTopicReader } from '@portent/project';
import { type Intake, takeQueues } from '../../intake/intake.ts';
import type { Message } from '../../intake/packed-queues.ts';
import type { Connection, Published } from './connection.ts';

const MAX_MESSAGE_MB = 8;
const MAX_KEPT_TOPIC_LENGTH = 1000;

/** Resolves once a batch of a session's messages is durable. */
export type Taker = (batch: Published[], stopping: AbortSignal, connection: Connection) => Promise<void>;

export function takerOf(intake: Intake, patterns: string[]): Taker {
  const readTopic = mqttTopicReader(patterns, intake.log.stream.key);
  return (batch, stopping) => {
    const messages = batch.map(({ topic, payload: value }) => {
      const { key, field } = readTopic(topic);
      return { topic, key, field, value, unreadable: sizeMistake(value), keyBinds: true };
    });
    return takeMessages(intake, messages, stopping);
  };
}

export function sizeMistake(payload: Buffer): string | undefined {
  if (payload.length <= MAX_MESSAGE_MB * 2 ** 20) return undefined;
  return `an MQTT message may have ${MAX_MESSAGE_MB} MB at most; send fewer readings in each`;
}

export type TopicMessage = Message & { topic: string };

export async function takeMessages(intake: Intake, messages: TopicMessage[], stopping: AbortSignal): Promise<void> {
  const letterOf = ({ topic, ...message }: TopicMessage) => ({
    topic: `mqtt:${intake.log.stream.name}:${topic.slice(0, MAX_KEPT_TOPIC_LENGTH).toWellFormed()}`,
    partition: 0,
    // MQTT has no offsets. With this in their place, a message that is delivered again is the same dead letter.
    message: { ...message, offset: createHash('sha256').update(message.value).digest().readUIntBE(0, 6) },
  });
  for (let rest = messages; rest.length > 0; ) {
    const [taken] = await takeQueues(
      intake,
      [{ messages: rest, hasMore: false }],
      (_, index) => letterOf(rest[index]),
      stopping,
    );
    rest = rest.slice(taken);
  }
}
