export { type BacktestOptions, backtest } from './backtest/backtest.ts';
export { type DetectOptions, detect } from './detect/detect.ts';
export { type InitOptions, initProject } from './init/init.ts';
export { type Overview, openReported, overviewOf } from './overview.ts';
export { testRules } from './rule-tests/test-rules.ts';
