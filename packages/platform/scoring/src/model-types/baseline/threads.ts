import { availableParallelism } from 'node:os';
import { Tinypool } from 'tinypool';
import { advance, type GroupJob } from './advance.ts';
import { type EntityState, packStates, unpackState } from './state.ts';

/** As many as a replica has shards under way. */
const MAX_THREADS = 3;
/** Longer than the pause between two shards, and shorter than that between two runs. */
const IDLE_MS = 20_000;

/** A copy of each state would cost as much as scoring it, so states cross to a thread as one block that changes owner. */
export interface StateBlock {
  bytes: Uint8Array<ArrayBuffer>;
  sizes: number[];
}

export type ThreadJob = Omit<GroupJob, 'states'> & { block: StateBlock };

let pool: Tinypool | undefined;

/** Returns the packed states. */
export function advanceHere(job: GroupJob): Buffer[] {
  return packStates(advance(job));
}

export async function advanceInThread({ states, ...rest }: GroupJob): Promise<Buffer[]> {
  pool ??= new Tinypool({
    filename: new URL('./scoring-worker.js', import.meta.url).href,
    minThreads: 0,
    maxThreads: Math.min(MAX_THREADS, availableParallelism()),
    idleTimeout: IDLE_MS,
  });
  const job: ThreadJob = { ...rest, block: blockOf(packStates(states)) };
  const transferList = [job.block.bytes.buffer, job.windows.inputs.buffer as ArrayBuffer];
  return statesOf(await pool.run(job, { transferList }));
}

/** The thread's side of `advanceInThread`. */
export function advanceBlock({ block, ...rest }: ThreadJob): StateBlock {
  return blockOf(advanceHere({ ...rest, states: statesOf(block).map((packed) => unpackState(packed) as EntityState) }));
}

function blockOf(packed: Buffer[]): StateBlock {
  return { bytes: new Uint8Array(packed[0].buffer as ArrayBuffer), sizes: packed.map(({ length }) => length) };
}

function statesOf({ bytes, sizes }: StateBlock): Buffer[] {
  let end = 0;
  return sizes.map((size) => {
    end += size;
    return Buffer.from(bytes.buffer, end - size, size);
  });
}
