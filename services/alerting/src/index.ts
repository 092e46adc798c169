export { AlertCase } from './policy/case.ts';
export { applyAssessment } from './policy/model-alerts.ts';
export { applyDetection } from './policy/rule-alerts.ts';
export { alerting } from './service.ts';
