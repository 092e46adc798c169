import type { Bus, Outgoing, TopicSpec } from '@portent/bus';
import { type ServiceName, TOPICS, type Topic } from '@portent/contracts';
import { partitionOf } from '@portent/hashing';

export function topicSpecs(prefix: string, partitions: number): TopicSpec[] {
  return Object.values<Topic>(TOPICS).map(({ name, single, consumers }) => ({
    name: `${prefix}.${name}`,
    partitions: single ? 1 : partitions,
    groups: consumers.map((service) => `${prefix}.${service}`),
  }));
}

/** The bus, under this deployment's prefix. */
export class Topics {
  constructor(
    readonly bus: Bus,
    readonly prefix: string,
    readonly partitions: number,
  ) {}

  nameOf(topic: Topic): string {
    return `${this.prefix}.${topic.name}`;
  }

  groupOf(service: ServiceName): string {
    return `${this.prefix}.${service}`;
  }

  publish(topic: Topic, messages: Outgoing[]): Promise<void> {
    return this.bus.publish(this.nameOf(topic), messages);
  }

  /** To every partition. */
  broadcast(topic: Topic, value: Buffer): Promise<void> {
    return this.publish(
      topic,
      Array.from({ length: this.partitions }, (_, partition) => ({ partition, value })),
    );
  }

  /** False for the embedded log, whose public topics no program can read. */
  get hasOutsideReaders(): boolean {
    return this.bus.kind === 'kafka';
  }

  /** For the public topics, which hold plain JSON. The key chooses the partition. */
  publishJson<Item>(topic: Topic, records: Item[], keyOf: (record: Item) => string | undefined): Promise<void> {
    const messages = records.map((record) => {
      const key = keyOf(record);
      const partition = topic.single ? 0 : partitionOf(key ?? '', this.partitions);
      return { partition, key, value: Buffer.from(JSON.stringify(record)) };
    });
    return this.publish(topic, messages);
  }

  publishByEntity(topic: Topic, records: { entity_id: string }[]): Promise<void> {
    return this.publishJson(topic, records, ({ entity_id }) => entity_id);
  }

  endOffsets(topic: Topic): Promise<number[]> {
    return this.bus.endOffsets(this.nameOf(topic));
  }
}
