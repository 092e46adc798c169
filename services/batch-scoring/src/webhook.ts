import { codeOf, PortentError } from '@portent/errors';
import { fetchOutside } from '@portent/runtime';

const WEBHOOK_TIMEOUT_MS = 10_000;

/** The errors are shown to users, so they never hold the URL. */
export async function callWebhook(url: string, message: object, signal: AbortSignal): Promise<void> {
  const timeout = AbortSignal.timeout(WEBHOOK_TIMEOUT_MS);
  const response = await fetchOutside(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(message),
    redirect: 'manual',
    signal: AbortSignal.any([signal, timeout]),
  }).catch((error) => {
    const cause = timeout.aborted
      ? `no answer in ${WEBHOOK_TIMEOUT_MS / 1000} s`
      : (codeOf(error.cause) ?? 'no connection');
    throw new PortentError('failed', `The webhook could not be reached (${cause}).`);
  });
  await response.body?.cancel();
  if (!response.ok) throw new PortentError('failed', `The webhook answered ${response.status}.`);
}
