export { createOnlineScoring } from './service.ts';
