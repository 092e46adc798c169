import type { Client } from '@portent/client';
import { collectAll } from '@portent/collections';
import { type Quality, ROUTES, type Scalar } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { connect, printJson, printTable } from '@portent/terminal';
import { formatCount, formatInstant } from '@portent/text';
import { formatDuration, SECOND_MS } from '@portent/time';

interface FeatureFlags {
  url: string;
  json?: boolean;
  entity?: string[];
  at?: string;
}

const MEDIAN = 50;

export async function runFeatures(view: string | undefined, { url, json, entity, at }: FeatureFlags): Promise<void> {
  const client = connect(url);
  if (view === undefined) {
    if (entity || at)
      throw new PortentError('invalid', '--entity and --at need a view: portent features VIEW --entity ID');
    return listViews(client, json);
  }
  if (!entity) {
    const quality = await client.call(ROUTES.getQuality, { params: { view }, query: { to: at } });
    return json ? printJson(quality) : printQuality(quality);
  }

  const page = await client.call(ROUTES.lookUpFeatures, { body: { view, entity_ids: entity, at } });
  if (json) return printJson(page);
  const { items } = page;
  const names = Object.keys(items.find(({ values }) => values)?.values ?? {});
  printTable(
    ['', ...items.map(({ entity_id }) => entity_id)],
    [
      ['status', ...items.map(({ status }) => status)],
      ['window_end', ...items.map(({ window_end }) => window_end && formatInstant(window_end))],
      ['age', ...items.map(({ age_seconds }) => ageText(age_seconds))],
      ...names.map((name) => [name, ...items.map(({ values }) => short(values?.[name]))]),
    ],
  );
}

async function listViews(client: Client, json?: boolean): Promise<void> {
  const items = await collectAll(client.list(ROUTES.listViews));
  if (json) return printJson({ items, next: null });
  printTable(
    ['VIEW', 'ENTITY', 'FROM', 'WINDOW', 'STEP', 'TTL', 'FEATURES', ''],
    items.map(({ name, entity, stream, window, step, ttl, features, needs_backfill }) => [
      ...[name, entity, stream ?? 'uploads', window, step, ttl, features.length],
      needs_backfill ? 'needs a backfill' : '',
    ]),
  );
}

function printQuality({ view, at, rows, is_sample, entities, features }: Quality): void {
  console.log(`${view}: ${is_sample ? 'a sample of ' : ''}${formatCount(rows, 'row')}.`);
  console.log(
    `At ${formatInstant(at)}, look-ups find ${entities.present} present, ${entities.stale} stale and ${entities.missing} missing.\n`,
  );
  printTable(
    ['FEATURE', 'UNIT', 'NULL', 'MIN', 'MEDIAN', 'MAX', 'MEAN', 'STD', 'LAST VALUE', ''],
    features.map(({ name, unit, null_share, min, percentiles, max, mean, std, age_seconds, top_values = [] }) => [
      name,
      unit ?? '',
      null_share === null ? null : `${(100 * null_share).toFixed(1)}%`,
      ...[min, percentiles[MEDIAN], max, mean, std].map(short),
      age_seconds === null ? null : `${ageText(age_seconds)} ago`,
      top_values
        .slice(0, 3)
        .map(({ value, count }) => `${value} (${count})`)
        .join(', '),
    ]),
  );
}

function short(value: Scalar | null | undefined): string | null {
  if (value === null || value === undefined) return null;
  return String(typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(6)) : value);
}

/** Formats an age in its two largest units. */
function ageText(seconds: number | null): string | null {
  return seconds === null
    ? null
    : formatDuration(Math.floor(seconds) * SECOND_MS).replace(/^((?:\d+[a-z]){1,2}).*/, '$1');
}
