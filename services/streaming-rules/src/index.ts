export { RuleJudge } from './judge.ts';
export { streamingRules } from './service.ts';
