export { check, type Formula, type Resolved, type Scope } from './check.ts';
export { type Call, type Comparison, comparisonsIn, type Expression, FormulaError, parse } from './parse.ts';
export type { Evaluator, Type, Value } from './values.ts';
export { fromValue, isNull, toValue } from './values.ts';
