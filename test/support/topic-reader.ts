import { randomUUID } from 'node:crypto';
import kafkajs from 'kafkajs';

type Message = { key?: string; value: Record<string, string> };

/** An outside consumer, which knows nothing of Portent. `messages` grows as they come, unless `take` has them. */
export async function readTopic(brokers: string, topic: string, take?: (message: Message) => void) {
  const kafka = new kafkajs.Kafka({ brokers: [brokers], logLevel: kafkajs.logLevel.NOTHING });
  const consumer = kafka.consumer({ groupId: `outside-${randomUUID()}`, maxWaitTimeInMs: 200 });
  const messages: Message[] = [];
  await consumer.connect();
  await consumer.subscribe({ topic, fromBeginning: true });
  await consumer.run({
    async eachBatch({ batch }) {
      for (const { key, value, headers } of batch.messages) {
        // The fault suite wrote it.
        if (headers?.poison) continue;
        const message = { key: key?.toString(), value: JSON.parse(String(value)) };
        if (take) take(message);
        else messages.push(message);
      }
    },
  });
  return { messages, close: () => consumer.disconnect() };
}
