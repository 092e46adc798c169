import { type Band, type Prediction, type PredictionDetails, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { connect, printJson, printTable } from '@portent/terminal';
import { formatInstant, formatNumber, signed } from '@portent/text';
import { factorsText } from '@portent/uploads/factors';
import type { Flags } from '../models/cells.ts';

const SHOWN_FACTORS = 3;

type Listing = Flags & { limit: number };
type Filters = Partial<Record<'entity' | 'run' | 'from' | 'to' | 'at', string>> & { band?: Band };

/** For a model with runs, lists the current predictions, unless a filter asks for history. */
export async function listPredictions(
  name: string,
  { url, json, limit, ...filters }: Listing & Filters,
): Promise<void> {
  const { entity: entity_id, run: run_id, from, to, at, band } = filters;
  const client = connect(url);
  const hasRuns = (await client.call(ROUTES.getModel, { params: { name } })).entity !== null;
  if (!hasRuns && (at ?? band) !== undefined)
    throw new PortentError(
      'invalid',
      `--at and --band are for a model that predicts for every entity, and ${name} has no "entity".`,
    );
  const page = await (hasRuns && (entity_id ?? run_id ?? from ?? to) === undefined
    ? client.call(ROUTES.listStanding, { params: { name }, query: { at, band, order: 'highest', limit } })
    : client.call(ROUTES.listPredictions, { query: { model_id: name, entity_id, run_id, from, to, limit } }));
  if (json) return printJson(page);
  if (page.items.length === 0) {
    const hint = hasRuns
      ? `"portent models runs ${name}" shows its runs.`
      : 'Events are scored as they come, once a version is released.';
    return console.error(`There are none. ${hint}`);
  }
  printColumns(page.items, {
    TIME: ({ time }) => formatInstant(time),
    ENTITY: ({ entity_id }) => entity_id,
    VERSION: ({ model_version }) => String(model_version),
    PREDICTION: ({ prediction }) => (prediction === null ? '-' : formatNumber(prediction)),
    BAND: ({ band }) => band,
    INTERVAL: ({ lower, upper, level }) =>
      level && `${formatNumber(Number(lower))} to ${formatNumber(Number(upper))} (${formatNumber(100 * level)}%)`,
    UNTIL: ({ horizon_end }) => horizon_end?.slice(0, 10),
    FACTORS: ({ factors = [] }) => factorsText(factors.slice(0, SHOWN_FACTORS)),
    NOTES: notesOf,
  });
  if (page.next) console.error('There are more. Raise --limit, or use the API.');
}

export async function listChanges(
  name: string,
  from: string | undefined,
  to: string | undefined,
  flags: Listing & { minChange?: string },
): Promise<void> {
  const { url, json, limit, minChange: min_change } = flags;
  const page = await connect(url).call(ROUTES.listChanges, {
    params: { name },
    query: { from, to, min_change, limit },
  });
  if (json) return printJson(page);
  console.error(
    `From ${page.from ? `run ${page.from}` : 'the start'} to run ${page.to}${page.items.length > 0 ? ':' : ', nothing changed.'}`,
  );
  if (page.items.length === 0) return;
  const value = (one: Prediction | null) =>
    typeof one?.prediction === 'number' ? `${formatNumber(one.prediction)} ${one.band ?? ''}`.trim() : '-';
  printColumns(page.items, {
    ENTITY: ({ entity_id }) => entity_id,
    CHANGE: ({ change }) => change,
    BEFORE: ({ before }) => value(before),
    AFTER: ({ after }) => value(after),
    DIFFERENCE: ({ difference }) => difference !== null && signed(difference),
    NOTES: ({ after }) => notesOf(after),
  });
  if (page.next) console.error('There are more. Raise --limit or --min-change, or use the API.');
}

export async function listSummaries({ url, json, limit }: Listing): Promise<void> {
  const page = await connect(url).call(ROUTES.listSummaries, { query: { limit } });
  if (json) return printJson(page);
  if (page.items.length === 0)
    return console.error('There are none. One is made whenever scheduled predictions are due.');
  const texts = page.items.map(({ text, delivery, delivery_error }) =>
    delivery && delivery !== 'delivered' ? `${text}\nIts delivery is ${delivery}. ${delivery_error ?? ''}` : text,
  );
  console.log(texts.join('\n\n'));
}

/** Leaves out the columns that no item has. */
function printColumns<Item>(
  items: Item[],
  columns: Record<string, (item: Item) => string | 0 | false | undefined>,
): void {
  const used = Object.entries(columns).filter(([, of]) => items.some(of));
  printTable(
    used.map(([title]) => title),
    items.map((item) => used.map(([, of]) => of(item) || '')),
  );
}

function notesOf({ stale, missing, defaulted, error }: PredictionDetails): string {
  const lists = Object.entries({ stale, missing, defaulted }).filter(([, names]) => names.length > 0);
  return [...lists.map(([mark, names]) => `${mark}: ${names.join(', ')}`), ...(error ? [error] : [])].join('; ');
}
