export { type Config, isLoopback, readConfig } from './config.ts';
export { addCount, isNewInSequence } from './consumer/counts.ts';
export {
  expireDeadLetters,
  findDeadLetter,
  keepDeadLetter,
  listDeadLetters,
  removeDeadLetter,
} from './consumer/dead-letters.ts';
export { detectionSignals } from './consumer/detections.ts';
export type { Counts, PartitionHandler } from './consumer/handler.ts';
export { inMessages, jsonCodec } from './consumer/json.ts';
export { decodeJson } from './http/body.ts';
export { checkKey } from './http/guard.ts';
export { describeError, parseInput } from './http/problems.ts';
export type { Exchange, Forwarder, Router } from './http/router.ts';
export { readModelStates, writeModelStates } from './model-states.ts';
export { addPauses, forgetPauses, readPauses } from './pauses.ts';
export { notRunning, type Peers } from './peers.ts';
export { type Platform, startPlatform } from './platform.ts';
export {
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
  tickStream,
} from './progress.ts';
export {
  addRevision,
  listRevisions,
  type Objections,
  parseRevision,
  projectAt,
  projectsBefore,
  withProjectLock,
} from './revisions.ts';
export type { Log, Runtime, Service } from './service.ts';
export type { Topics } from './topics.ts';
