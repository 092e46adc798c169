import { watchAlerts } from '@portent/client';
import { ROUTES } from '@portent/contracts';
import { useEffect, useState, useSyncExternalStore } from 'react';
import { cache } from './queries.ts';
import { client } from './session.ts';

const MIN_REFRESH_PAUSE_MS = 1000;
const OF_ALERTS = { queryKey: [ROUTES.listAlerts.service] };

/** Reads alerts again whenever one changes. Gives whether changes are being heard, or undefined before that is known. */
export function useLiveAlerts(): boolean | undefined {
  const [isConnected, setConnected] = useState<boolean>();
  // A browser has six connections to a host for all its tabs, so a hidden tab gives its own back.
  const isVisible = useSyncExternalStore(onVisibility, () => !document.hidden);

  useEffect(() => {
    if (!isVisible) return;
    const stop = new AbortController();
    const refresh = refresher();
    function onConnection(isUp: boolean): void {
      setConnected(isUp);
      // For what changed while nothing listened. A page that has just opened gets its first answers before that.
      if (isUp) setTimeout(refresh, MIN_REFRESH_PAUSE_MS);
    }
    async function listen(): Promise<void> {
      for await (const _change of watchAlerts(client(), { signal: stop.signal, onConnection })) refresh();
    }
    listen().catch(() => setConnected(false));
    return () => stop.abort();
  }, [isVisible]);

  return isConnected;
}

/** A storm of changes costs one reading a second, and the last change is always followed by one. */
function refresher(): () => Promise<void> {
  let [isDue, isRunning] = [false, false];
  return async () => {
    isDue = true;
    if (isRunning) return;
    isRunning = true;
    while (isDue) {
      // An answer that is already on its way may be from before the change.
      isDue = cache.isFetching(OF_ALERTS) > 0;
      await cache.invalidateQueries(OF_ALERTS, { cancelRefetch: false });
      await new Promise((resolve) => setTimeout(resolve, MIN_REFRESH_PAUSE_MS));
    }
    isRunning = false;
  };
}

function onVisibility(changed: () => void): () => void {
  document.addEventListener('visibilitychange', changed);
  return () => document.removeEventListener('visibilitychange', changed);
}
