export { isWorse, type Margin } from './breaches.ts';
export { Calculator } from './calculator.ts';
export type { Predict } from './predicted-fields.ts';
export { ReadingCursor } from './reading-cursor.ts';
export { RuleJudge } from './rule-judge.ts';
