import { sum } from '@portent/collections';
import { ReadingCounts, SERVICE_NAMES, type ServiceName, type Status, TOPICS, type Topic } from '@portent/contracts';
import {
  alertedReadings,
  inputReportOf,
  loggedReadings,
  type Runtime,
  readInputNotes,
  readLosses,
  readModelStates,
  readProgress,
  readStreams,
  storedReadings,
} from '@portent/runtime';
import { isoTime } from '@portent/time';

export async function readStatus({
  project,
  revision,
  database: sql,
  topics,
  peers,
}: Pick<Runtime, 'project' | 'revision' | 'database' | 'topics' | 'peers'>): Promise<Status> {
  // The order matters: input that comes between the two reads can only make the answer "not drained".
  const { partitions, deadLetters } = await readProgress(sql);
  const inputs = await readStreams(sql);
  const notes = await readInputNotes(sql);
  const instances = await peers.alive();
  const of = (service: ServiceName) => partitions.filter((row) => row.service === service);
  const total = (service: ServiceName, count: string) => sum(of(service).map(({ counts }) => counts[count] ?? 0));

  const streams = [...project.streams].map(([name, stream]) => {
    const input = inputs.get(name);
    const readings: ReadingCounts = {
      accepted: input?.accepted ?? 0,
      rejected: input?.rejected ?? 0,
      quarantined: input ? input.quarantined - input.released : 0,
      duplicates: total('ingest', `duplicates ${name}`),
      late: total('feature', `late ${name}`),
      unjudged: total('streaming-rules', `unjudged ${name}`),
    };
    const clock = typeof input?.clock_ms === 'number' ? isoTime(input.clock_ms) : null;
    const history_pending = storedReadings(partitions, name) < (input?.history_logged ?? 0);
    return { name, clock, history_pending, readings, input: inputReportOf(stream, notes.get(name)) };
  });
  // Alerting is the end of every path.
  const drained = streams.every(({ name }) => {
    const input = inputs.get(name);
    const logged = input ? loggedReadings(input) : 0;
    const isScored = [...project.onlineModels.values()].some(({ events }) => events?.stream.name === name);
    const sources = ['rules', 'scores', ...(isScored ? ['predictions'] : [])];
    return sources.every((source) => alertedReadings(partitions, source, name) >= logged);
  });

  async function lagOf(service: ServiceName): Promise<number> {
    const topic = Object.values<Topic>(TOPICS).find(({ consumers }) => consumers.includes(service));
    // Once all has drained, only ticks can be on their way.
    if (!topic || drained) return 0;
    const ends = await topics.endOffsets(topic);
    return sum(of(service).map(({ partition, next_offset }) => Math.max(0, ends[partition] - next_offset)));
  }
  const services = await Promise.all(
    SERVICE_NAMES.map(async (name): Promise<Status['services'][number]> => {
      const replicas = instances.filter(({ service }) => service === name);
      const error = replicas.find((replica) => replica.error)?.error ?? null;
      const health = replicas.length === 0 ? 'down' : error ? 'failing' : 'healthy';
      const oldest = replicas.length === 0 ? null : Math.min(...replicas.map((replica) => replica.revision));
      return { name, health, replicas: replicas.length, project_revision: oldest, lag: await lagOf(name), error };
    }),
  );

  const overall = (count: keyof ReadingCounts) => [count, sum(streams.map((stream) => stream.readings[count]))];
  const readings = Object.fromEntries(ReadingCounts.keyof().options.map(overall));
  return {
    project: project.name,
    project_revision: revision,
    bus: topics.bus.kind,
    drained,
    readings,
    dead_letters: deadLetters,
    lost_messages: sum((await readLosses(sql)).map(({ deleted }) => deleted)),
    streams,
    models: [...(await readModelStates(sql)).values()],
    services,
  };
}
