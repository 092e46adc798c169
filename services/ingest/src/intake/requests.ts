// The steps that every route takes to get a request's readings into a stream.
import { PortentError } from '@portent/errors';
import { type Batches, type Cleaned, type Cleaner, cleanBatches } from '@portent/ingestion';
import { holdReadings, openCleaner } from '../entities/quarantine.ts';
import { isForThread, type Upload } from './cleaning-pool.ts';
import type { Intake } from './intake.ts';
import { parseUpload } from './parse-upload.ts';

export type CleanedRequest = Cleaned & { quarantined: number };

/** Refuses the request if a stream is too far behind. Otherwise the streams do not count as quiet until `work` ends. */
export async function admitted<Result>(
  intakes: Intake[],
  work: () => Promise<Result>,
  { history = false } = {},
): Promise<Result> {
  const full = intakes.find(({ log }) => !log.hasRoom());
  if (full)
    throw new PortentError(
      'overloaded',
      `Readings of ${full.log.stream.name} come faster than Portent can process them. Nothing of this request was kept; send it again in a second.`,
    );
  const live = history ? [] : intakes;
  for (const { log } of live) log.requestsInProgress++;
  try {
    return await work();
  } finally {
    for (const { log } of live) log.requestsInProgress--;
  }
}

/** Cleans JSON or line protocol of this many bytes, in another thread if that pays. */
export async function cleanUpload(intake: Intake, upload: Upload, bytes: number): Promise<CleanedRequest> {
  const { stream, topics, watermarkMs } = intake.log;
  if (!isForThread(stream, bytes))
    return cleanRecords(intake, (cleaner) => [parseUpload(cleaner, upload)], upload.history);
  const setting = { stream, partitions: topics.partitions, present: { arrivalMs: Date.now(), watermarkMs } };
  return { ...(await intake.threads.cleanUpload(setting, upload)), quarantined: 0 };
}

export async function cleanRecords(
  { log, database, directory }: Intake,
  batchesOf: (cleaner: Cleaner) => Batches,
  history = false,
): Promise<CleanedRequest> {
  const arrivalMs = Date.now();
  const cleaner = await openCleaner(log, directory, { arrivalMs, watermarkMs: log.watermarkMs }, history);
  const cleaned = await cleanBatches(cleaner, batchesOf(cleaner), arrivalMs);
  return { ...cleaned, quarantined: await holdReadings(database, cleaner, arrivalMs) };
}
