import type { Log, Runtime } from '@portent/runtime';

/** Starts work that nobody waits for. Its signal says that the scope is stopping, which then waits for it to end. */
export type InBackground = (work: (stopping: AbortSignal) => Promise<unknown>) => void;

export function background({ onStop }: Pick<Runtime, 'onStop'>, log: Log): InBackground {
  const stopping = new AbortController();
  const running = new Set<Promise<unknown>>();
  onStop(() => {
    stopping.abort();
    return Promise.all(running);
  });
  return (work) => {
    const task = work(stopping.signal)
      .catch((error) => log.error({ err: error }, 'work in the background failed'))
      .finally(() => running.delete(task));
    running.add(task);
  };
}
