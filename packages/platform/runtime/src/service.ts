import type { Fetched } from '@portent/bus';
import type { ServiceName } from '@portent/contracts';
import type { Database, Schema } from '@portent/database';
import type { Project } from '@portent/project';
import type { Config } from './config.ts';
import type { ConsumerSpec } from './consumer/handler.ts';
import type { Router } from './http/router.ts';
import type { Log } from './log.ts';
import type { Peers } from './peers.ts';
import type { Tasks } from './scheduling/scope.ts';
import type { Topics } from './topics.ts';

export interface Service {
  name: ServiceName;
  /** Migrated before it starts. */
  schemas: Schema[];
  /** True for a service that takes the connections of the gRPC port. */
  servesGrpc?: boolean;
  /** Called again for each new revision of the project, once what it gave to `onStop` has run. */
  start(runtime: Runtime): Promise<void>;
}

/** The resources that a service's `start` wires its parts to. */
export interface Runtime extends Tasks {
  project: Project;
  revision: number;
  config: Config;
  database: Database;
  topics: Topics;
  router: Router;
  peers: Peers;
  log: Log;
  /** A Prometheus counter named `portent_<name>_total`. */
  counter<Label extends string>(
    name: string,
    help: string,
    labels: Label[],
  ): (labels: Record<Label, string>, by?: number) => void;
  /** A Prometheus histogram named `portent_<name>_seconds`. */
  timer<Label extends string>(
    name: string,
    help: string,
    labels: Label[],
  ): (labels: Record<Label, string>, seconds: number) => void;
  /** A Prometheus gauge named `portent_<name>`. Each scrape waits for `read`, and has no values of it if that fails. */
  gauge<Label extends string>(
    name: string,
    help: string,
    labels: Label[],
    read: () => Promise<[labels: Record<Label, string>, value: number][]>,
  ): void;
  consume<Message>(spec: ConsumerSpec<Message>): Promise<void>;
  /** On Kafka, reads the topic `<prefix>.<name>` that outside producers write. `take` is told its full name. */
  readExternalTopic(name: string, take: (topic: string, fetched: Fetched[]) => Promise<number[]>): void;
  /**
   * Creates a part that outlasts changes of project, such as an open connection. It is created once in each process.
   */
  lasting<Part>(name: string, create: (scope: Tasks) => Part): Part;
}
