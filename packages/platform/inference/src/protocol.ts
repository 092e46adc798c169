// The messages between a model's process and its parent.
import type { Signature } from '@portent/contracts';
import type { Tensor } from './tensors.ts';

export interface Loaded {
  session: number;
  signature: Signature;
}

export type Task =
  /** Converts the file's ZipMap outputs, and gives the paths of its weights. */
  | { kind: 'prepare'; path: string }
  | { kind: 'load'; path: string }
  /** Inputs are in the order of the signature. */
  | { kind: 'run'; session: number; inputs: Tensor[]; outputs: string[] }
  | { kind: 'release'; session: number }
  /** Runs the whole graph on made-up inputs. */
  | { kind: 'probe'; session: number };

export interface Limits {
  /** The limit is on processor time, so that a busy machine fails no model. */
  cpuMs: number;
  memoryBytes: number;
}

export interface Request {
  task: Task;
  limits: Limits;
}

export type Result = string[] | Loaded | Tensor[] | null;

export type Reply =
  | { result: Result }
  | { error: string }
  /** The process ends after either of these. */
  | { exceeded: keyof Limits }
  | { broken: string };
