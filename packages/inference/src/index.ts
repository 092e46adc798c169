export { checkModel } from './check-model.ts';
export { checkRole } from './check-role.ts';
export { LoadedVersion } from './loaded-version.ts';
export { FatalModelFailure, ModelFailure } from './model-process.ts';
export { ModelPool } from './pool.ts';
export type { PooledVersion } from './pooled-version.ts';
export type { InputRow, Outcome, RowModel } from './row-model.ts';
export { ARRAYS, isFloat, type Numbers, type NumberType, sizeOf, type Tensor, tensorOf } from './tensors.ts';
