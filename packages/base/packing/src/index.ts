export { packNumbers, packParts, partsInPieces, unpackList, unpackNumbers, unpackParts } from './packing.ts';
export { SavedParts, snapshotParts } from './saved-parts.ts';
