// `portent/client`. Every name here must be kept in later releases. `Answer` gives the type of any other answer.
export type {
  Alert,
  DeadLetter,
  Delivery,
  Entity,
  FeatureRow,
  ModelSummary,
  ModelVersion,
  Page,
  Prediction,
  Problem,
  Route,
  Run,
  RunSummary,
  Score,
  Silence,
  Status,
  WorkOrder,
} from '@portent/contracts';
export { ROUTES } from '@portent/contracts';
export { type ErrorKind, PortentError } from '@portent/errors';
export { type Answer, type Call, Client } from './client.ts';
export { type WatchOptions, watchAlerts } from './watch-alerts.ts';
