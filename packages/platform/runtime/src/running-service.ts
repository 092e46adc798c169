import { type Database, migrate } from '@portent/database';
import { Counter, Gauge, Histogram, type Registry } from 'prom-client';
import { Consumer } from './consumer/loop.ts';
import { Health } from './health.ts';
import { ExternalTopicGuard } from './log-losses/external-topic-guard.ts';
import { HEARTBEAT_MS } from './peers.ts';
import type { ProjectWatch } from './projects/project-watch.ts';
import type { Revision } from './projects/revisions.ts';
import type { Probes } from './scheduling/probes.ts';
import { Scope } from './scheduling/scope.ts';
import type { Runtime, Service } from './service.ts';

const REPORT_OFFSETS_MS = 250;
const TIMER_SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];
const CHANGING = 'changing to the new project';

type Shared = Pick<Runtime, 'config' | 'topics' | 'router' | 'peers' | 'log'> & {
  metrics: Registry;
  watch: ProjectWatch;
  probes: Probes;
};

/** One service in this process, through every revision of the project. */
export class RunningService {
  revision = 0;
  readonly #health: Health;
  readonly #ofProcess: Scope;
  readonly #ofRevision: Scope;
  readonly #lasting = new Map<string, unknown>();

  constructor(
    readonly service: Service,
    readonly database: Database,
    readonly shared: Shared,
  ) {
    this.#health = new Health(shared.log.child({ service: service.name }));
    this.#ofProcess = new Scope(this.#health, shared.probes);
    this.#ofRevision = new Scope(this.#health, shared.probes);
  }

  async start(first: Revision): Promise<void> {
    for (const schema of this.service.schemas) await migrate(this.database, schema);
    await this.#run(first);
    await this.#beat();
    this.#ofProcess.onStop(() => this.shared.peers.leave(this.service.name));
    this.#ofProcess.every(HEARTBEAT_MS, 'the heartbeat', () => this.#beat());
  }

  /** Consumers save and open their partitions again, as after a rebalance. Requests wait meanwhile. */
  async change(load: () => Promise<Revision>): Promise<void> {
    try {
      const next = await load();
      const changed = this.#ofRevision.stop().then(() => this.#run(next));
      const { pauses } = this.shared.router;
      pauses.set(this.service.name, Promise.allSettled([changed]));
      await changed.finally(() => pauses.delete(this.service.name));
      this.#health.forgetAllBut(CHANGING);
      this.#health.succeeded(CHANGING);
      await this.#beat();
    } catch (error) {
      this.#health.failed(CHANGING, error);
    }
  }

  async stop(): Promise<void> {
    await this.#ofRevision.stop();
    await this.#ofProcess.stop();
  }

  #beat(): Promise<void> {
    return this.shared.peers.beat(this.service.name, this.#health.error, this.revision);
  }

  async #run({ project, revision }: Revision): Promise<void> {
    const { service, database } = this;
    const { metrics, watch, probes: _, ...shared } = this.shared;
    const { every, onStop } = this.#ofRevision;
    const { log } = this.#health;
    const lasting: Runtime['lasting'] = (name, create) => {
      if (!this.#lasting.has(name)) this.#lasting.set(name, create(this.#ofProcess));
      return this.#lasting.get(name) as ReturnType<typeof create>;
    };

    await service.start({
      ...shared,
      project,
      revision,
      database,
      log,
      every,
      onStop,
      lasting,
      counter(name, help, labelNames) {
        const settings = { name: `portent_${name}_total`, help, labelNames, registers: [metrics] };
        const counter =
          (metrics.getSingleMetric(settings.name) as Counter | undefined) ?? new Counter<string>(settings);
        return (labels, by = 1) => counter.inc(labels, by);
      },
      timer(name, help, labelNames) {
        const settings = {
          name: `portent_${name}_seconds`,
          help,
          labelNames,
          buckets: TIMER_SECONDS,
          registers: [metrics],
        };
        const histogram =
          (metrics.getSingleMetric(settings.name) as Histogram | undefined) ?? new Histogram<string>(settings);
        return (labels, seconds) => histogram.observe(labels, seconds);
      },
      gauge(name, help, labelNames, read) {
        // The previous revision's gauge still reads the old project.
        metrics.removeSingleMetric(`portent_${name}`);
        new Gauge<string>({
          name: `portent_${name}`,
          help,
          labelNames,
          registers: [metrics],
          async collect() {
            const values = await read().catch(() => []);
            this.reset();
            // A reset leaves a gauge without labels at 0, which would pass for a measurement.
            this.remove({});
            for (const [labels, value] of values) this.set(labels, value);
          },
        });
      },
      readExternalTopic: (name, take) => {
        const { bus, partitions } = shared.topics;
        const topic = shared.topics.nameOf({ name, consumers: [] });
        const report = (error?: unknown) =>
          error === undefined
            ? this.#health.succeeded(`reading ${topic}`)
            : this.#health.failed(`reading ${topic}`, error);
        if (!bus.inspector) return;
        const guard = new ExternalTopicGuard(topic, bus.inspector, database, log);
        const stop = bus.readExternalTopic?.({
          group: topic,
          topic,
          partitions,
          report,
          check: (partition) => guard.check(partition),
          async take(fetched) {
            const counts = await take(topic, fetched);
            await guard.noteTaken(fetched, counts);
            return counts;
          },
        });
        if (stop) onStop(stop);
      },
      consume: async (spec) => {
        const isSuperseded = () => watch.hasNewerThan(revision);
        const consumer = new Consumer(service.name, spec, database, shared.topics, this.#health, log, isSuperseded);
        await consumer.start();
        onStop(() => consumer.stop());
        every(REPORT_OFFSETS_MS, 'reporting progress', () => consumer.reportOffsets());
      },
    });
    this.revision = revision;
  }
}
