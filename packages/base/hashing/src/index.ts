export { hashOf, IdentityHash, partitionOf, stableId } from './hash.ts';
