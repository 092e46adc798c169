export interface TopicSpec {
  name: string;
  partitions: number;
  /** Every group that reads it. The embedded log keeps a message until all of them have released it. */
  groups: string[];
}

export interface Outgoing {
  partition: number;
  key?: string;
  value: Buffer;
}

export interface Incoming {
  offset: number;
  key?: string;
  value: Buffer;
  /** The message's timestamp, which only Kafka has. */
  timeMs?: number;
  /** Why `value` is not to be parsed, such as that it is a whole batch that could not be unpacked. */
  unreadable?: string;
}

/** Calls for one partition never overlap, but calls for different partitions do. */
export interface Reader {
  /** This process now owns the partition. Returns the offset to read from, and may be called again at any later time. */
  open(partition: number): Promise<number>;
  read(partition: number, messages: Incoming[]): Promise<void>;
  /** The partition has gone to another process, or `open` or `read` threw `error`; then it is opened again. */
  close(partition: number, error?: unknown): void;
}

export interface Subscription {
  /** The group will never again need what lies before `offset`. */
  release(partition: number, offset: number): Promise<void>;
  /** Lets reads in progress finish. */
  stop(): Promise<void>;
}

/** The messages of one partition in one fetch. */
export interface Fetched {
  partition: number;
  messages: Incoming[];
  hasMore: boolean;
}

/** A topic that outside producers write, with partitions of their choosing. */
export interface ExternalTopic {
  group: string;
  topic: string;
  /** The number of partitions to create if the topic does not exist. */
  partitions: number;
  /** Returns how many messages of each partition it has made durable. The rest come again, as all do if it throws. */
  take(fetched: Fetched[]): Promise<number[]>;
  /** Called before reading begins, and with a partition whenever that is read anew. It may then give an offset to go back to. */
  check(partition?: number): Promise<number | undefined>;
  /** Told of each failure, after which reading starts again, and with nothing when it works. */
  report(error?: unknown): void;
}

/** Reports what a partition holds now. Kafka may delete unread messages, or lose messages and reuse their offsets. */
export interface LogInspector {
  /** For each partition: its first offset, its next offset, and the offset that `group` has committed. */
  bounds(topic: string, group?: string): Promise<{ low: number; high: number; committed?: number }[]>;
  /** The timestamp of a message within the bounds. Undefined where compaction has removed it. */
  timeAt(topic: string, partition: number, offset: number): Promise<number | undefined>;
  /** The offset of the first message with a later timestamp, or else the next to be given. */
  firstAfter(topic: string, partition: number, timeMs: number): Promise<number>;
}

/** A partitioned log. Readers keep their own offsets, beside their state. */
export interface Bus {
  readonly kind: 'embedded' | 'kafka';
  /** Resolves once the messages are durable. Within a partition, they keep the order of the calls. */
  publish(topic: string, messages: Outgoing[]): Promise<void>;
  subscribe(group: string, topic: string, reader: Reader): Promise<Subscription>;
  /** For each partition, the offset that the next message will get. */
  endOffsets(topic: string): Promise<number[]>;
  /** Only on Kafka. Reads in the background, and returns a function that stops reading. */
  readExternalTopic?(external: ExternalTopic): () => Promise<void>;
  /** Only on Kafka. */
  readonly inspector?: LogInspector;
  /**
   * Only on the embedded log, since Kafka has its own retention. Deletes messages that every group has released and
   * that are older than `keepMs`.
   */
  trim?(keepMs: number): Promise<void>;
  close(): Promise<void>;
}

const FIRST_RETRY_MS = 200;
const LONGEST_RETRY_MS = 5000;

export function retryDelayMs(failures: number): number {
  return Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** (failures - 1));
}
