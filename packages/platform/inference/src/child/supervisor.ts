import { writeFile } from 'node:fs';
import { Worker } from 'node:worker_threads';
import type { Reply, Request } from '../protocol.ts';

/** Memory can be filled at a few GB a second, so the limit is overshot by some tens of MB. */
const WATCH_MS = 10;

/**
 * Passes the parent's requests, one at a time, to the thread of `entry`. Ends the process when a request exceeds its
 * limits.
 */
export function supervise(entry: URL): void {
  const thread = new Worker(entry);
  let watch: NodeJS.Timeout | undefined;
  // An ordinary exit would wait for a thread that is stuck in native code.
  const die = () => process.kill(process.pid, 'SIGKILL');
  const answer = (reply: Reply) => {
    clearInterval(watch);
    process.send?.(reply, (error: Error | null) => (error || 'exceeded' in reply || 'broken' in reply) && die());
  };

  thread.on('message', answer).on('error', (error: Error) => answer({ broken: error.message }));
  process.on('message', ({ task, limits }: Request) => {
    const before = process.cpuUsage();
    watch = setInterval(() => {
      const { user, system } = process.cpuUsage(before);
      if (process.memoryUsage.rss() > limits.memoryBytes) answer({ exceeded: 'memoryBytes' });
      else if ((user + system) / 1000 > limits.cpuMs) answer({ exceeded: 'cpuMs' });
    }, WATCH_MS);
    thread.postMessage(task);
  });
  process.on('disconnect', die);
  if (!process.connected) die();
  // These reach the whole process group, and the owner may want to finish its run first.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
  // Where memory runs out below the limit, as in a small container, Linux should end this process and not the service.
  if (process.platform === 'linux') writeFile('/proc/self/oom_score_adj', '1000', () => {});
}
