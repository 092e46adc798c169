import { randomUUID } from 'node:crypto';
import kafkajs from 'kafkajs';

/** An outside consumer, which knows nothing of Portent. `messages` grows as they come. */
export async function readTopic(brokers: string, topic: string) {
  const kafka = new kafkajs.Kafka({ brokers: [brokers], logLevel: kafkajs.logLevel.NOTHING });
  const consumer = kafka.consumer({ groupId: `outside-${randomUUID()}`, maxWaitTimeInMs: 200 });
  const messages = [];
  await consumer.connect();
  await consumer.subscribe({ topic, fromBeginning: true });
  await consumer.run({
    async eachMessage({ message }) {
      messages.push({ key: message.key?.toString(), value: JSON.parse(String(message.value)) });
    },
  });
  return { messages, close: () => consumer.disconnect() };
}
