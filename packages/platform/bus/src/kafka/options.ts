/** How to reach the brokers, beyond their addresses. */
export interface KafkaOptions {
  /** The texts of PEM files. Without `ca`, Node's own authorities are trusted. */
  tls?: { ca?: string; cert?: string; key?: string };
  sasl?: { mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512'; username: string; password: string };
  /** Of the topics that Portent creates. Without it, the broker's default. */
  replicationFactor?: number;
}
