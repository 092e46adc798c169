export { Access } from './access/access.ts';
export { usersKeys } from './access/keys.ts';
export { serveAccess } from './access/routes.ts';
export { isKeyRequired, KEYS_NOT_REQUIRED, needsStoredKeys, noKeys } from './access/settings.ts';
export { addCount, isNewInSequence, newRowsOf } from './consumer/counts.ts';
export {
  expireDeadLetters,
  findDeadLetter,
  keepDeadLetter,
  listDeadLetters,
  removeDeadLetter,
} from './consumer/dead-letters.ts';
export { detectionSignals } from './consumer/detections.ts';
export type { Counts, PartitionHandler, Saved } from './consumer/handler.ts';
export { inMessages, jsonCodec } from './consumer/json.ts';
export { type Deployment, deploymentOf, readDeployment } from './deployment.ts';
export { decodeJson } from './http/body.ts';
export { fetchOutside } from './http/outside.ts';
export { describeError, parseInput } from './http/problems.ts';
export { type Exchange, type Forwarder, Router } from './http/router.ts';
export type { Log } from './log.ts';
export { type Loss, readLosses } from './log-losses.ts';
export { readModelStates, writeModelStates } from './model-states.ts';
export { type OffsetShift, readShifts, replaceShifts } from './offset-shifts.ts';
export { addPauses, forgetPauses, readPauses } from './pauses.ts';
export { notRunning, Peers } from './peers.ts';
export { type Platform, startPlatform } from './platform.ts';
export type { Probe } from './probes.ts';
export {
  alertedReadings,
  clockQuery,
  closedCount,
  loggedReadings,
  readClock,
  readProgress,
  readStreams,
  recordHistory,
  recordInput,
  type StreamProgress,
  storedCount,
  storedReadings,
  type TickedStream,
  tickStreams,
} from './progress.ts';
export {
  addRevision,
  formerStreams,
  listRevisions,
  type Objections,
  parseRevision,
  projectAt,
  projectsBefore,
  withProjectLock,
} from './revisions.ts';
export { PLATFORM_SCHEMAS } from './schemas.ts';
export type { Runtime, Service } from './service.ts';
export { Topics, topicSpecs } from './topics.ts';
