export { isConfirmed } from './confirm.ts';
export { actor, connect, retryWhileBusy, sendReadings, untilDrained, wholeList } from './connect.ts';
export * from './printing.ts';
export { stopSignal } from './signals.ts';
