import { watchAlerts } from '@portent/client';
import { ROUTES } from '@portent/contracts';
import { useEffect, useState, useSyncExternalStore } from 'react';
import { cache } from './queries.ts';
import { client } from './session.ts';

const MIN_REFRESH_PAUSE_MS = 1000;
const OF_ALERTS = { queryKey: [ROUTES.listAlerts.service] };

/** Refetches alerts whenever an alert changes. Returns whether the event stream is connected, or undefined at first. */
export function useLiveAlerts(): boolean | undefined {
  const [isConnected, setConnected] = useState<boolean>();
  // A browser allows six connections to a host across all tabs, so a hidden tab closes its event stream.
  const isVisible = useSyncExternalStore(onVisibility, () => !document.hidden);

  useEffect(() => {
    if (!isVisible) return;
    const stop = new AbortController();
    const refresh = refresher();
    function onConnection(isUp: boolean): void {
      setConnected(isUp);
      // Catches up on changes made while disconnected. The delay lets a new page finish its first queries.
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

/** Limits refetching to once a second, and always refetches after the last change. */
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
