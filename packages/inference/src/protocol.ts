// What passes between a session and its worker thread.
import type { Signature } from '@portent/contracts';

export interface Matrix {
  dims: number[];
  data: Float64Array;
}

export type Request = { load: string } | { inputs: Record<string, Matrix>; output: string };
export type Reply = { result: Signature | Matrix } | { error: string };
