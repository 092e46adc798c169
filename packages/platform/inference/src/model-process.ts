import { type ChildProcess, fork } from 'node:child_process';
import { PortentError } from '@portent/errors';
import pLimit from 'p-limit';
import { whyNoOnnxRuntime } from './platforms.ts';
import type { Limits, Reply, Request, Result, Task } from './protocol.ts';

/** The wall-time limit catches a process that neither answers nor computes, such as a suspended process. */
const WALL_TIME_FACTOR = 10;

/** The model itself went wrong, so that trying again would not help. */
export class ModelFailure extends Error {}

/** The model exceeded a limit or crashed, which ended its process. */
export class FatalModelFailure extends ModelFailure {}

/** The model refused its input, and can go on. */
export function isOrdinaryFailure(error: unknown): error is ModelFailure {
  return error instanceof ModelFailure && !(error instanceof FatalModelFailure);
}

/** Another task ended the process before this task could run. */
export class Interrupted extends PortentError {
  constructor(cause: Error) {
    super('unavailable', `The model's process had ended: ${cause.message}`);
  }
}

/**
 * A child process that holds any number of ONNX sessions. It is not a thread, because a thread that is stuck in native
 * code cannot be ended, and shares the service's memory and crashes.
 */
export class ModelProcess {
  /** False once the process has been ended or has died. */
  isOpen = true;
  readonly #child: ChildProcess = fork(new URL('./inference-worker.js', import.meta.url), {
    serialization: 'advanced',
    execArgv: [],
    // ONNX Runtime reports usage to its maker unless told not to.
    env: { ...process.env, ORT_DISABLE_TELEMETRY: '1' },
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  readonly #oneAtATime = pLimit(1);
  #settle: ((outcome: Reply | Error) => void) | undefined;
  #whyClosed = new Error('the model has been unloaded');

  constructor(readonly memoryBytes: number) {
    this.#child
      .on('message', (reply: Reply) => this.#settle?.(reply))
      .on('error', (error) => this.#end(cannotRun(error.message)))
      .on('close', (status, signal) => this.#end(whyItDied(status, signal)));
  }

  ask<Answer extends Result>(task: Task, cpuMs: number): Promise<Answer> {
    return this.#oneAtATime(async () => {
      if (!this.isOpen) throw new Interrupted(this.#whyClosed);
      const limits = { cpuMs, memoryBytes: this.memoryBytes };
      const impatience = setTimeout(() => this.#end(excess('cpuMs', limits)), cpuMs * WALL_TIME_FACTOR);
      const outcome = await new Promise<Reply | Error>((settle) => {
        this.#settle = settle;
        // If it cannot be sent, the process has died, and "close" tells why.
        this.#child.send({ task, limits } satisfies Request, () => {});
      }).finally(() => clearTimeout(impatience));
      if (outcome instanceof Error) throw outcome;
      if ('result' in outcome) return outcome.result as Answer;
      if ('error' in outcome) throw new ModelFailure(outcome.error.trim());
      this.#end('broken' in outcome ? cannotRun(outcome.broken) : excess(outcome.exceeded, limits));
      throw this.#whyClosed;
    });
  }

  /** Work that has been asked for is finished first. */
  close(): Promise<void> {
    return this.#oneAtATime(() => this.#end(this.#whyClosed));
  }

  #end(why: Error): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#whyClosed = why;
    this.#child.kill('SIGKILL');
    this.#settle?.(why);
  }
}

function excess(limit: keyof Limits, { cpuMs, memoryBytes }: Limits): Error {
  return new FatalModelFailure(
    limit === 'cpuMs'
      ? `it gave no answer in ${cpuMs / 1000} s, and was stopped`
      : `it wanted over ${Math.round(memoryBytes / 2 ** 20)} MB of memory, and was stopped`,
  );
}

function cannotRun(cause: string): Error {
  return new PortentError('failed', whyNoOnnxRuntime() ?? `ONNX Runtime cannot run here: ${cause}`);
}

function whyItDied(status: number | null, signal: NodeJS.Signals | null): Error {
  if (signal && ['SIGKILL', 'SIGINT', 'SIGTERM', 'SIGHUP'].includes(signal))
    return new PortentError('unavailable', "The model's process was ended from outside, perhaps for lack of memory.");
  return new FatalModelFailure(`it crashed ONNX Runtime (${signal ?? `exit status ${status}`})`);
}
