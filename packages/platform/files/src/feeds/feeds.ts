import { basename } from 'node:path';
import type { StreamInfo } from '@portent/contracts';
import { ARRIVAL_TIME } from '@portent/contracts/constants';
import { PortentError, quote } from '@portent/errors';
import type { Progress } from '@portent/terminal';
import { type ReadOptions, startFlags } from '../options.ts';
import { openTable, type StreamMatch, type Table } from '../table.ts';
import { withSurveyProgress } from './survey-progress.ts';

const LISTED_REFUSALS = 10;
const LISTED_COLUMNS = 8;

/** One file's readings for one stream. */
export interface Feed {
  path: string;
  table: Table;
  stream: StreamInfo;
  /** Set for a file that names no entity. */
  entityId?: string;
}

/**
 * Pairs each file with the streams whose columns it has in full, and with any other stream that is the only user of
 * some of its sensors. With `isLive`, a file without times may go to a stream whose readings take their arrival.
 */
export async function openFeeds(
  paths: string[],
  streams: StreamInfo[],
  options: ReadOptions,
  progress: Progress,
  { isLive = false } = {},
): Promise<Feed[]> {
  const feeds: Feed[] = [];
  for (const path of paths) {
    const table = await openTable(path, withSurveyProgress({ ...options, streams }, path, progress));
    const all = streams.map((stream) => ({ stream, ...table.match(stream) }));
    const takesArrival = ({ time }: StreamInfo) => isLive && time === ARRIVAL_TIME && !table.hasCounter;
    let fitting = all.filter(({ stream, hasTime, fields }) => (hasTime || takesArrival(stream)) && fields.length > 0);
    if (fitting.some(({ hasKey }) => hasKey) && options.entityId === undefined)
      fitting = fitting.filter(({ hasKey }) => hasKey);
    const taken = fitting.flatMap(({ fields, missingFields }) => (missingFields.length === 0 ? fields : []));
    fitting = fitting.filter(({ stream, fields, missingFields }) => {
      if (missingFields.length === 0 || fields.some((field) => !taken.includes(field))) return true;
      progress.note(
        `${path} does not go to ${stream.name}: it lacks ${list(missingFields)}, and another stream fits it whole.`,
      );
      return false;
    });

    if (fitting.length === 0) throw misfit(path, table, all, options);
    for (const { stream, hasKey, hasTime, missingFields } of fitting) {
      const entityId =
        hasKey || options.entityId !== undefined ? undefined : basename(path).replace(/(\.\w+)?(\.gz)?$/i, '');
      if (entityId !== undefined) {
        // Readings cannot be taken back, so a file of several entities must not be sent as one entity.
        const otherKey = table.otherKey(stream).join(',');
        if (otherKey) {
          throw new PortentError(
            'invalid',
            `${path} has no column ${quote(stream.key)}, but ${quote(otherKey)} tells its rows of one time apart. Pass --entity-column ${quote(otherKey)}, or --entity ID if it is all of one ${stream.entity}.`,
          );
        }
        progress.note(
          `${path} has no column ${quote(stream.key)}, so it is all of the ${stream.entity} ${quote(entityId)}. If it is more of one that you have, name that with --entity; --entity-column takes a column.`,
        );
      }
      if (missingFields.length > 0)
        progress.note(`${path} lacks ${list(missingFields)} of ${stream.name}, which will be null.`);
      if (!hasTime)
        progress.note(`${path} has no times, so its readings of ${stream.name} take the time of their arrival.`);
      feeds.push({ path, table, stream, entityId });
    }
  }
  return feeds;
}

/** Says what each stream misses in a file. */
function misfit(
  path: string,
  { columns }: Table,
  matches: (StreamMatch & { stream: StreamInfo })[],
  options: ReadOptions,
): Error {
  const lacks = matches.map(({ stream: { name, time }, fields, missingFields }) => {
    if (fields.length === 0) return `${name} reads ${list(missingFields)}`;
    const needed = time === ARRIVAL_TIME ? 'times' : `the time in ${quote(time)}`;
    return `${name} needs ${needed}; name another column with --time-column, or pass ${startFlags(options)} if the file has no dates`;
  });
  const sentences = [
    `${path} fits no stream. It has ${list(columns)}, but ${lacks.join('; ') || 'the project has no streams'}.`,
  ];
  if (options.entityPerColumn) sentences.push('With --entity-per-column, name the file for the field that it holds.');
  else if (columns.length > 2 && matches.every(({ hasKey, fields }) => !hasKey && fields.length === 0))
    sentences.push('If each column is one machine, pass --entity-per-column.');
  return new PortentError('invalid', sentences.join(' '));
}

/** Counts refused readings, and shows the first few with their file and line. */
export class Refusals {
  count = 0;

  constructor(readonly progress: Progress) {}

  add({ path }: Pick<Feed, 'path'>, line: number, reason: string): void {
    if (++this.count <= LISTED_REFUSALS) this.progress.note(`${path}:${line}: rejected: ${reason}`);
    else if (this.count === LISTED_REFUSALS + 1) this.progress.note('Further rejections are only counted.');
  }
}

function list(columns: string[]): string {
  return columns.slice(0, LISTED_COLUMNS).map(quote).join(', ') + (columns.length > LISTED_COLUMNS ? ' and more' : '');
}
