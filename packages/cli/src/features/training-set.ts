import { createWriteStream, openAsBlob, renameSync, rmSync, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Client } from '@portent/client';
import { collectAll } from '@portent/collections';
import { ROUTES, type TrainingSet } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import type { ReadOptions } from '@portent/files';
import { readUserFile } from '@portent/project-files';
import { connect, Progress, printJson, printTable } from '@portent/terminal';
import { formatCount, formatInstant, plainText } from '@portent/text';
import { prepareTarget, type Target } from '@portent/uploads/output-file';

interface TrainingFlags
  extends Partial<Record<'time' | 'out' | 'gap' | 'labels' | 'from' | 'to' | 'name' | 'id', string>> {
  url: string;
  json?: boolean;
  lookup?: string[];
  list?: boolean;
}

export async function runTrainingSet(path: string | undefined, flags: TrainingFlags, read: ReadOptions): Promise<void> {
  const client = connect(flags.url);
  const { out, json } = flags;
  if ([path, flags.labels, flags.id, flags.list].filter((source) => source !== undefined).length !== 1)
    throw new PortentError('invalid', 'Give one of: a file of rows, --labels NAME, --id ID, or --list.');
  if (path === undefined && Object.values(read).some((option) => option !== undefined))
    throw new PortentError('invalid', 'The flags for reading files need a file.');
  if (flags.list) return listTrainingSets(client, json);
  if (json && out === undefined)
    throw new PortentError('invalid', '--json takes standard output. Name a file for the rows with --out.');

  const target = out === undefined ? undefined : prepareTarget(out);
  try {
    const id = flags.id ?? (await create(client, path, flags, read)).training_set_id;
    await download(client, id, target);
    if (target) renameSync(target.partial, target.path);
    const set = await client.call(ROUTES.getTrainingSet, { params: { id } });
    if (json) printJson(set);
    else printSummary(set, out);
  } finally {
    if (target) rmSync(target.partial, { force: true });
  }
}

async function create(
  client: Client,
  path: string | undefined,
  flags: TrainingFlags,
  read: ReadOptions,
): Promise<TrainingSet> {
  const { time, lookup, gap, labels, from, to, name } = flags;
  if (!lookup)
    throw new PortentError(
      'invalid',
      'Say which features to add, with --lookup VIEW=COLUMN. "portent features" lists the views.',
    );
  if (path !== undefined && time === undefined)
    throw new PortentError('invalid', "Name the file's column of times with --time.");
  const { entityId: entity_id, dateOrder: date_order, timezone, decimal, delimiter, encoding, sheet } = read;
  const query = {
    time,
    lookup,
    gap,
    labels,
    from,
    to,
    name,
    entity_id,
    date_order,
    timezone,
    decimal,
    delimiter,
    encoding,
    sheet,
  };
  // A pipe can only be read whole, and a missing file gets the usual message that way.
  const isFile = path !== undefined && statSync(path, { throwIfNoEntry: false })?.isFile();
  const body = path === undefined ? undefined : isFile ? await openAsBlob(path) : readUserFile(path);
  const inOwnWords = (text: string) =>
    text
      .replace(/^the body\b/i, path ?? '')
      .replaceAll('entity_id=', '--entity ')
      .replace(
        /\b(date_order|timezone|decimal|delimiter|encoding|sheet)=/g,
        (_, option) => `--${option.replace('_', '-')} `,
      );

  const set = await client
    .call(ROUTES.createTrainingSet, { query, body, contentType: body && 'application/octet-stream' })
    .catch((error) => {
      throw error instanceof PortentError
        ? new PortentError(error.kind, inOwnWords(error.message), error.details)
        : error;
    });
  for (const note of set.notes) console.error(plainText(inOwnWords(note)));
  return set;
}

async function download(client: Client, id: string, target: Target | undefined): Promise<void> {
  const response = await client.request(ROUTES.readTrainingSet, { params: { id }, query: { format: target?.format } });
  const progress = new Progress();
  async function* counted(): AsyncGenerator<Uint8Array> {
    let bytes = 0;
    try {
      for await (const chunk of response.body ?? []) {
        bytes += chunk.length;
        if (target) progress.update(`Writing ${target.path}: ${Math.round(bytes / 1e6)} MB`);
        yield chunk;
      }
    } catch {
      throw new PortentError('unavailable', `The training set broke off. Build it again with --id ${id}.`);
    } finally {
      progress.clear();
    }
  }
  await (target
    ? pipeline(counted, createWriteStream(target.partial))
    : pipeline(counted, process.stdout, { end: false }));
}

function printSummary({ training_set_id, rows, lookups }: TrainingSet, out: string | undefined): void {
  const say = out === undefined ? console.error : console.log;
  say(`Wrote ${formatCount(rows, 'row')}${out === undefined ? '' : ` to ${out}`}.`);
  for (const { view, key, coverage } of lookups) {
    if (!coverage) continue;
    const [present, stale, missing] = [coverage.present, coverage.stale, coverage.missing].map((count) =>
      count.toLocaleString('en'),
    );
    say(plainText(`  ${view} by ${key}: ${present} present, ${stale} stale, ${missing} missing`));
    if (coverage.present === 0)
      console.error(
        `No row found features of ${view}. Check the key and the time zone; "portent features ${view}" shows what it has. Readings that came late, which "portent status" counts, are not seen at their own time.`,
      );
  }
  say(`To build it again as it is now: portent training-set --id ${training_set_id} --out FILE`);
}

async function listTrainingSets(client: Client, json?: boolean): Promise<void> {
  const items = await collectAll(client.list(ROUTES.listTrainingSets));
  if (json) return printJson({ items, next: null });
  printTable(
    ['ID', 'NAME', 'MADE', 'ROWS', 'LABELS', 'LOOK-UPS'],
    items.map(({ training_set_id, name, created_at, rows, labels, lookups }) => [
      ...[training_set_id, name, formatInstant(created_at), rows, labels],
      lookups.map(({ view, key }) => `${view}=${key}`).join(' '),
    ]),
  );
}
