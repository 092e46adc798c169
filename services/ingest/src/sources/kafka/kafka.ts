import type { Fetched } from '@portent/bus';
import { type Intake, type LetterOf, takeQueues } from '../../intake/intake.ts';
import type { Source } from '../source.ts';

/** Reads `<prefix>.ingest.<stream>`. However producers partitioned it, readings go on by Portent's hash of the entity. */
export const kafka: Source = {
  name: 'kafka',

  start({ readExternalTopic, onStop }, intakes) {
    const stopping = new AbortController();
    for (const [name, intake] of intakes)
      readExternalTopic(`ingest.${name}`, (topic, fetched) => take(intake, topic, fetched, stopping.signal));
    // This runs before the consumers stop, which wait for the batches that they are taking.
    onStop(() => stopping.abort());
  },

  originOf(topic) {
    const stream = /^[^:]*\.ingest\.([\w-]+)$/.exec(topic)?.[1];
    return stream ? { stream } : undefined;
  },
};

/** Returns how many messages of each partition are now durable. */
function take(intake: Intake, topic: string, fetched: Fetched[], stopping: AbortSignal): Promise<number[]> {
  const letterOf: LetterOf = (queue, index) => {
    const { partition, messages } = fetched[queue];
    return { topic, partition, message: messages[index] };
  };
  return takeQueues(intake, fetched, letterOf, stopping).catch((error) =>
    stopping.aborted ? fetched.map(() => 0) : Promise.reject(error),
  );
}
