import { useEffect, useEffectEvent } from 'react';

/** Binds single keys, which are ignored while the user types or a dialog is open. */
export function useShortcuts(actions: Record<string, () => void>): void {
  const onKey = useEffectEvent((event: KeyboardEvent) => {
    const isBusy = (event.target as Element).closest('input:not([type=checkbox]), textarea, select, dialog');
    if (isBusy || event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  });
  useEffect(() => {
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  }, []);
}
