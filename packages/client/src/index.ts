// Also the public `portent/client`.
export type * from '@portent/contracts';
export { ROUTES } from '@portent/contracts';
export { type ErrorKind, PortentError } from '@portent/errors';
export { type Answer, type Call, Client } from './client.ts';
export { readEvents } from './events.ts';
export { type WatchOptions, watchAlerts } from './watch-alerts.ts';
