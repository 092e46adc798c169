export const KAFKA_VERSION = '4.4.0';
export const LOOPBACK = '127.0.0.1';
export const HEAP_FLAGS = ['-Xms128m', '-Xmx512m'];

export interface Broker {
  /** The value for KAFKA_BROKERS. */
  brokers: string;
  /** `kill -9`. Its data stays. */
  crash(): Promise<void>;
  /** Starts it again after `crash`, on the same ports and data. */
  revive(): Promise<void>;
  /** Stops the broker and deletes its data. */
  stop(): Promise<void>;
}

export interface StartingBroker extends Broker {
  /** Why the broker ended, once it has. */
  failure(): string | undefined;
}

/** For a broker that differs from the usual one. */
export interface Variation {
  /** Given the usual settings, gives those to add or replace. */
  settings(usual: Record<string, string>): Record<string, string>;
  /** For the tool that formats its storage. */
  formatArguments: string[];
}

/** One KRaft node that is both broker and controller, tuned for groups that form at once. */
export function brokerSettings(listen: { host: string; port: number; controllerPort: number }): Record<string, string> {
  return {
    'node.id': '1',
    'process.roles': 'broker,controller',
    listeners: `PLAINTEXT://${listen.host}:${listen.port},CONTROLLER://${LOOPBACK}:${listen.controllerPort}`,
    'advertised.listeners': `PLAINTEXT://${LOOPBACK}:${listen.port}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT',
    'controller.listener.names': 'CONTROLLER',
    'controller.quorum.voters': `1@${LOOPBACK}:${listen.controllerPort}`,
    'auto.create.topics.enable': 'false',
    'group.initial.rebalance.delay.ms': '0',
    'group.min.session.timeout.ms': '1000',
    // With one partition, a coordinator that answers for one group answers for all.
    'offsets.topic.num.partitions': '1',
    'offsets.topic.replication.factor': '1',
    'transaction.state.log.num.partitions': '1',
    'transaction.state.log.replication.factor': '1',
    'transaction.state.log.min.isr': '1',
    'log.cleaner.backoff.ms': '500',
    'log.cleaner.dedupe.buffer.size': String(8 * 2 ** 20),
  };
}
