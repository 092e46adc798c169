import { X } from 'lucide-react';
import { createStore } from '../shell/store.ts';

const SHOWN_MS = 6000;
const store = createStore<{ message: string; isFailure: boolean } | undefined>(undefined);

/** A failure stays until it is dismissed. */
export function announce(message: string, isFailure = false): void {
  const toast = { message, isFailure };
  store.set(toast);
  if (!isFailure) setTimeout(() => store.get() === toast && store.set(undefined), SHOWN_MS);
}

export function Toasts() {
  const toast = store.useValue();
  return (
    <div className="toasts" role="status">
      {toast && (
        <div className={toast.isFailure ? 'toast bad' : 'toast'}>
          {toast.message}
          <button type="button" className="quiet" aria-label="Dismiss" onClick={() => store.set(undefined)}>
            <X />
          </button>
        </div>
      )}
    </div>
  );
}
