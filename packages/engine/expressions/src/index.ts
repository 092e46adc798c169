export { check, type Formula, type Resolved, type Scope } from './check.ts';
export { namesIn } from './names-in.ts';
export { type Call, type Comparison, comparisonsIn, type Expression, FormulaError, parse } from './parse.ts';
export { type Evaluator, fromValue, isNull, type Type, toValue, type Value } from './values.ts';
