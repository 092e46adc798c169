import { type Prediction, ROUTES } from '@portent/contracts';
import { formatNumber } from '@portent/report';
import { printJson, printTable, timeText } from '../output.ts';
import { connect } from '../remote/connect.ts';
import type { Flags } from '../rollout/cells.ts';

export async function listPredictions(
  name: string,
  { url, json, entity, ...range }: Flags & { entity?: string; from?: string; to?: string; limit: number },
): Promise<void> {
  const page = await connect(url).call(ROUTES.listPredictions, {
    query: { model_id: name, entity_id: entity, ...range },
  });
  if (json) return printJson(page);
  if (page.items.length === 0)
    return console.error('There are none. Events are scored as they come, once a version is released.');
  printTable(
    ['TIME', 'ENTITY', 'VERSION', 'PREDICTION', 'NOTES'],
    page.items.map((one) => [
      timeText(one.time),
      one.entity_id,
      one.model_version,
      one.prediction === null ? null : formatNumber(one.prediction),
      notesOf(one),
    ]),
  );
}

export async function showUsage(name: string, { url, json, over }: Flags & { over: string }): Promise<void> {
  const page = await connect(url).call(ROUTES.getUsage, { params: { name }, query: { over } });
  if (json) return printJson(page);
  if (page.items.length === 0) return console.error(`${name} has had no request or event in the last ${over}.`);
  printTable(
    ['VERSION', 'VIA', 'REQUESTS', 'ROWS', 'REFUSED', 'ERRORS', 'DEGRADED', 'P50', 'P95', 'P99'],
    page.items.map(({ version, via, requests, rows, refused, errors, degraded, latency_ms }) => [
      ...[version, via, requests, rows, refused, errors, degraded],
      ...(['p50', 'p95', 'p99'] as const).map((share) => latency_ms && `${latency_ms[share]} ms`),
    ]),
  );
}

function notesOf({ stale, missing, defaulted, error }: Prediction): string {
  const lists = Object.entries({ stale, missing, defaulted }).filter(([, names]) => names.length > 0);
  return [...lists.map(([mark, names]) => `${mark}: ${names.join(', ')}`), ...(error ? [error] : [])].join('; ');
}
