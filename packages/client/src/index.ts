export type * from '@portent/contracts';
export { readEvents } from './events.ts';
export { type Answer, type Call, Client, type ErrorKind, PortentError, ROUTES, watchAlerts } from './public.ts';
