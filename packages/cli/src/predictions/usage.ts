import { ROUTES } from '@portent/contracts';
import { connect, printJson, printTable } from '@portent/terminal';
import type { Flags } from '../models/cells.ts';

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
