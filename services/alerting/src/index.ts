export { alerting } from './service.ts';
