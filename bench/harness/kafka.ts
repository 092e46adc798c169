import { startKafka } from '@portent/test/kafka';
import kafkajs, { type Admin, type Producer } from 'kafkajs';
import { sum } from '../machine.ts';

export interface Broker {
  brokers: string;
  admin: Admin;
  producer: Producer;
}

export async function withKafka(work: (broker: Broker) => Promise<unknown>): Promise<void> {
  const { brokers, stop } = await startKafka();
  const kafka = new kafkajs.Kafka({ brokers: [brokers], logLevel: kafkajs.logLevel.NOTHING });
  const admin = kafka.admin();
  const producer = kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
  try {
    await Promise.all([admin.connect(), producer.connect()]);
    await work({ brokers, admin, producer });
  } finally {
    await Promise.all([admin.disconnect(), producer.disconnect()]);
    await stop();
  }
}

export async function messagesOn({ admin }: Broker, topic: string): Promise<number> {
  return sum((await admin.fetchTopicOffsets(topic)).map(({ high }) => Number(high)));
}
