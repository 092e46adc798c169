import { fetchOutside } from '@portent/runtime';
import { SECOND_MS } from '@portent/time';
import type { Outcome } from './receiver-type.ts';

/** These blame the message. Any other failure, a wrong key or address too, may be mended. */
const REFUSALS = [400, 413, 422];

export async function postJson(
  url: string | URL,
  body: string,
  headers: Record<string, string>,
  nowMs: number,
  signal: AbortSignal,
  refusals = REFUSALS,
): Promise<Outcome> {
  const response = await fetchOutside(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body,
    redirect: 'manual',
    signal,
  });
  const { status, ok } = response;
  const said = ok || response.headers.get('content-type')?.includes('html') ? '' : await startOf(response);
  await response.body?.cancel().catch(() => {});
  const detail = `It answered ${status}${said && `: ${said}`}`;
  if (ok) return { result: 'delivered', detail };
  const retryAfterMs = retryAfter(response.headers.get('retry-after'), nowMs);
  return { result: refusals.includes(status) ? 'refused' : 'unreachable', detail, retryAfterMs };
}

/** The header gives seconds or a date. */
export function retryAfter(header: string | null, nowMs: number): number | undefined {
  if (header === null) return undefined;
  const waitMs = /^\d+(\.\d+)?$/.test(header) ? Number(header) * SECOND_MS : Date.parse(header) - nowMs;
  return waitMs > 0 ? Math.ceil(waitMs) : undefined;
}

async function startOf({ body }: Response): Promise<string> {
  const reader = body?.getReader();
  const first = await reader?.read().catch(() => undefined);
  reader?.releaseLock();
  return new TextDecoder().decode(first?.value).trim();
}
