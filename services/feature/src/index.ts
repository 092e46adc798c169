export { feature } from './service.ts';
