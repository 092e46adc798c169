export { type EntityHistory, Evaluator, type Source, type SourcedAlert } from './evaluator.ts';
export { Scorecard } from './figures.ts';
export { isPreventive, type LifeCase, lifeErrorsOf, lifeOfWindow, repairTimes } from './lives.ts';
export {
  type AlertOutcome,
  type AlertTimes,
  type EntityOutcome,
  type Failure,
  matchAlerts,
  type Scope,
} from './matching.ts';
