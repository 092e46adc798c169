import { usePreferences } from '../shell/preferences.ts';
import { createStore } from '../shell/store.ts';
import { NONE } from '../text/numbers.ts';
import { formatTime, relative } from '../text/times.ts';

const TICK_MS = 20_000;
const ticks = createStore(0);
setInterval(() => ticks.set(ticks.get() + 1), TICK_MS);

export function Time({ at }: { at: string | number | null | undefined }) {
  const { timeZone } = usePreferences();
  if (at === null || at === undefined) return NONE;
  return <time dateTime={new Date(at).toISOString()}>{formatTime(at, timeZone)}</time>;
}

export function Ago({ at }: { at: string | null | undefined }) {
  const { timeZone } = usePreferences();
  ticks.useValue();
  if (!at) return NONE;
  return (
    <time dateTime={at} title={formatTime(at, timeZone)}>
      {relative(Date.parse(at), Date.now())}
    </time>
  );
}
