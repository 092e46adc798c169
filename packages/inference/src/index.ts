export { checkModel } from './check-model.ts';
export { checkRole } from './check-role.ts';
export { effectsOf } from './effects.ts';
export { LoadedVersion } from './loaded-version.ts';
export { FatalModelFailure, isOrdinaryFailure, ModelFailure } from './model-process.ts';
export { whyNoOnnxRuntime } from './platforms.ts';
export { ModelPool } from './pool.ts';
export type { Outcome, RowModel } from './row-model.ts';
export { ARRAYS, isFloat, type Numbers, type NumberType, sizeOf, type Tensor } from './tensors.ts';
