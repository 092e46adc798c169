import { Tinypool } from 'tinypool';
import { advanceBlock, type ThreadJob } from './model-types/baseline/threads.ts';

export default function advance(job: ThreadJob): unknown {
  const block = advanceBlock(job);
  // Tinypool's types do not know its own symbols.
  return Tinypool.move({ [Tinypool.transferableSymbol]: [block.bytes.buffer], [Tinypool.valueSymbol]: block } as never);
}
