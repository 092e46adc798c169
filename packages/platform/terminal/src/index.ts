export { isConfirmed } from './confirm.ts';
export { actor, connect, retryWhileBusy, sendReadings, untilDrained } from './connect.ts';
export { printAlert, printJson, printPage, printTable } from './output.ts';
export { Progress, withProgress } from './progress.ts';
export { stopSignal } from './signals.ts';
