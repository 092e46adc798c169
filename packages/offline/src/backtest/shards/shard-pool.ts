import { on } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Project } from '@portent/project';
import { type PackedRows, unpackResult } from './packed-rows.ts';
import { Shard, type ShardTask, type StreamResult } from './shard.ts';

/** Formulas are closures and cannot cross to another thread, so each thread compiles the project itself. */
export interface ProjectSource {
  text: string;
  path: string;
}

/** Runs a shard's tasks, and gives their results in the same order. */
interface ShardRunner {
  send(task: ShardTask): void;
  receive(): Promise<StreamResult[]>;
  close?(): Promise<unknown>;
}

/** The shards of a backtest. Unless `startThreads` is called before the first task, there is one, in this thread. */
export class ShardPool {
  #runners: ShardRunner[];
  #hasThreads = false;

  constructor(
    readonly project: Project,
    readonly projectPath: string,
  ) {
    this.#runners = [localRunner(project)];
  }

  get size(): number {
    return this.#runners.length;
  }

  /** Gives each of `count` shards a thread. Further calls do nothing. */
  startThreads(count: number): void {
    if (this.#hasThreads) return;
    this.#hasThreads = true;
    const source = { text: this.project.text, path: this.projectPath };
    this.#runners = Array.from({ length: count }, () => threadRunner(source));
  }

  /** Takes a task for each shard. */
  send(tasks: ShardTask[]): void {
    for (const [at, runner] of this.#runners.entries()) runner.send(tasks[at]);
  }

  /** Each shard's results of the oldest task that has not been received. */
  receive(): Promise<StreamResult[][]> {
    return Promise.all(this.#runners.map((runner) => runner.receive()));
  }

  async close(): Promise<void> {
    await Promise.all(this.#runners.map((runner) => runner.close?.()));
  }
}

function localRunner(project: Project): ShardRunner {
  const shard = new Shard(project);
  const tasks: ShardTask[] = [];
  return { send: (task) => tasks.push(task), receive: () => shard.run(tasks.shift() as ShardTask) };
}

/**
 * A pool such as Tinypool hands a thread its next task only when this thread is idle, and it seldom is. A plain worker
 * queues its tasks itself.
 */
function threadRunner(source: ProjectSource): ShardRunner {
  const worker = new Worker(new URL('./offline-worker.js', import.meta.url), { workerData: source });
  // The iterator throws the thread's error, if it has one.
  const replies = on(worker, 'message');
  return {
    send: (task) => worker.postMessage(task),
    async receive() {
      const [results]: [StreamResult<PackedRows>[]] = (await replies.next()).value;
      return results.map(unpackResult);
    },
    close: () => worker.terminate(),
  };
}
