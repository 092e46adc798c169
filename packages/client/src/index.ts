export { type Answer, type Call, Client } from './client.ts';
export { readEvents } from './events.ts';
export { watchAlerts } from './watch-alerts.ts';
