export { type Act, act, escalate, escalatesAt } from './actions.ts';
export { AlertCase, type Tracked } from './case.ts';
export { applyFallback } from './fallback-alerts.ts';
export { isAtLeast, isUnresolved, revised } from './revisions.ts';
export { type AlertEvent, alertEventsOf } from './signals.ts';
export { type InForce, underSilences } from './silencing.ts';
export { type Origin, removalOf } from './stranded.ts';
export { ALL_MODELS, applyCheck, type CheckResult, SYSTEM } from './system-alerts.ts';
export { orderOf } from './work-orders.ts';
