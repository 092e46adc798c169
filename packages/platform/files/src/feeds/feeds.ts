import { basename } from 'node:path';
import { ARRIVAL_TIME, type StreamInfo } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import type { Progress } from '@portent/terminal';
import type { ReadOptions } from '../options.ts';
import { openTable, type Table } from '../table.ts';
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
 * some of its sensors.
 */
export async function openFeeds(
  paths: string[],
  streams: StreamInfo[],
  options: ReadOptions,
  progress: Progress,
): Promise<Feed[]> {
  const feeds: Feed[] = [];
  for (const path of paths) {
    const table = await openTable(path, withSurveyProgress({ ...options, streams }, path, progress));
    const all = streams.map((stream) => ({ stream, ...table.match(stream) }));
    let fitting = all.filter(({ hasTime, fields }) => hasTime && fields.length > 0);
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

    if (fitting.length === 0) {
      const lacks = all.map(({ stream, fields, missingFields }) =>
        fields.length > 0
          ? `${stream.name} needs ${stream.time === ARRIVAL_TIME ? 'times in a file' : `the time in ${quote(stream.time)}`}; name another column with --time-column, or pass --start TIME and --step DURATION if the file has no dates`
          : `${stream.name} reads ${list(missingFields)}`,
      );
      const mayBeWide = all.every(({ hasKey, fields }) => !hasKey && fields.length === 0);
      const hint = options.entityPerColumn
        ? ' With --entity-per-column, name the file for the field that it holds.'
        : mayBeWide && table.columns.length > 2
          ? ' If each column is one machine, pass --entity-per-column.'
          : '';
      throw new PortentError(
        'invalid',
        `${path} fits no stream. It has ${list(table.columns)}, but ${lacks.join('; ') || 'the project has no streams'}.${hint}`,
      );
    }
    for (const { stream, hasKey, missingFields } of fitting) {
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
      feeds.push({ path, table, stream, entityId });
    }
  }
  return feeds;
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
