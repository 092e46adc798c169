// What passes between a model's process and its owner.
import type { Signature } from '@portent/contracts';

export interface Matrix {
  dims: number[];
  data: Float64Array;
}

export interface Loaded {
  session: number;
  signature: Signature;
}

export type Task =
  /** Converts the file's ZipMap outputs, and gives the paths of its weights. */
  | { kind: 'prepare'; path: string }
  | { kind: 'load'; path: string }
  | { kind: 'run'; session: number; inputs: Record<string, Matrix>; output: string }
  /** Runs the whole graph on made-up inputs. */
  | { kind: 'probe'; session: number };

export interface Limits {
  /** Of processor time, so that a busy machine fails no model. */
  cpuMs: number;
  memoryBytes: number;
}

export interface Request {
  task: Task;
  limits: Limits;
}

export type Result = string[] | Loaded | Matrix | null;

export type Reply =
  | { result: Result }
  | { error: string }
  /** The process ends after either of these. */
  | { exceeded: keyof Limits }
  | { broken: string };
