export { isConfirmed } from './confirm.ts';
export { actor, connect, retryWhileBusy, sendReadings, untilDrained, wholeList } from './connect.ts';
export { evaluationHeadline, evaluationText, FIGURE_COLUMNS, SOURCE_COLUMNS } from './evaluation.ts';
export * from './output.ts';
export { Progress, withProgress } from './progress.ts';
export { stopSignal } from './signals.ts';
