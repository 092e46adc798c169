export {
  packNumbers,
  packParts,
  partsInPieces,
  unpackInto,
  unpackList,
  unpackNumbers,
  unpackParts,
} from './packing.ts';
export { SavedParts, snapshotParts } from './saved-parts.ts';
