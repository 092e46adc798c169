// Settles what a training reads: which project, which of its streams, which readings and which failures.
import { join } from 'node:path';
import type { Client } from '@portent/client';
import { named, PortentError } from '@portent/errors';
import { type Feed, openFeeds, type ReadOptions } from '@portent/files';
import { streamInfo } from '@portent/ingestion';
import { type Project, parseProject, type Stream } from '@portent/project';
import { loadProject } from '@portent/project-files';
import { Progress } from '@portent/terminal';
import { FailureLog, hintsOf } from '../evaluation/failure-log.ts';
import { outlineOf } from '../init/init.ts';
import { streamsText } from '../init/project-text.ts';
import { asDownloaded, downloadReadings, failuresOf, projectTextOf } from './server-data.ts';

export interface HistoryOptions {
  /** Without any, the readings are the server's. */
  paths: string[];
  read: ReadOptions;
  project?: string;
  stream?: string;
  failures?: string;
  /** Gives whatever the files do not. */
  server?: Client;
}

export interface History {
  project: Project;
  stream: Stream;
  failures: FailureLog;
  feeds: Feed[];
  /** The stream, or a later definition of it, with the columns that the feeds have. */
  asRead(stream: Stream): Stream;
  /** For a project that was written from a file: the command that backtests that file. */
  backtest?: string;
}

/** Shows progress, but not the notes that an earlier pass over the same files has shown. */
export class RepeatedPass extends Progress {
  override note(): void {}
}

export async function openHistory(
  options: HistoryOptions,
  horizonMs: number,
  folder: string,
  progress: Progress,
): Promise<History> {
  const { read, server } = options;
  if (options.failures === undefined && !server)
    throw new PortentError(
      'invalid',
      'Name the log of failures with --failures FILE, or a Portent that has it with --url.',
    );
  const { project, backtest } = await projectOf(options);
  const chosen =
    options.stream === undefined ? [...project.streams.values()] : [named('stream', options.stream, project.streams)];

  const isDownloaded = server && options.paths.length === 0;
  const asRead = isDownloaded ? asDownloaded : (stream: Stream) => stream;
  const paths = isDownloaded ? [join(folder, 'readings.ndjson')] : options.paths;
  if (isDownloaded && (await downloadReadings(server, onlyOf(chosen), paths[0], progress)) === 0)
    throw new PortentError(
      'invalid',
      `Portent has stored no readings of ${chosen[0].name}. Send some, or name a file of them.`,
    );
  const feeds = await openFeeds(
    paths,
    chosen.map(asRead).map(streamInfo),
    isDownloaded ? { ignore: read.ignore } : read,
    progress,
  );
  const stream = onlyOf(chosen.filter(({ name }) => feeds.some((feed) => feed.stream.name === name)));

  const hints = hintsOf(
    feeds.map((feed) => ({ ...feed, stream: streamInfo(stream) })),
    read,
  );
  const failures =
    options.failures === undefined
      ? new FailureLog("Portent's log of failures", horizonMs, await failuresOf(server as Client, stream))
      : await FailureLog.read({ path: options.failures, horizonMs }, read, hints, progress);
  return { project, stream, failures, feeds, asRead, backtest };
}

async function projectOf({
  project,
  server,
  paths,
  read,
}: HistoryOptions): Promise<Pick<History, 'project' | 'backtest'>> {
  if (project !== undefined) return { project: loadProject(project) };
  if (server) return { project: parseProject(await projectTextOf(server)) };
  const { outline, next } = await outlineOf(paths[0], read);
  const text = streamsText({
    ...outline,
    introduction: ['Written by "portent train". It runs as it is, and is yours to edit.'],
  });
  return { project: parseProject(text), backtest: next.startsWith('portent backtest') ? next : undefined };
}

function onlyOf(streams: Stream[]): Stream {
  if (streams.length === 1) return streams[0];
  if (streams.length === 0) throw new PortentError('invalid', 'The project has no stream to train on.');
  const names = streams.map(({ name }) => name).join(', ');
  throw new PortentError('invalid', `A model is trained on one stream. Choose one with --stream: ${names}.`);
}
