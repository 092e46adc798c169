import { partsInPieces, unpackParts } from './packing.ts';

/** A partition's saved state, by stream. That of a stream which has left the project is kept, in case it returns. */
export class SavedParts {
  readonly #untaken: Map<string, Buffer>;

  constructor(saved: Buffer | undefined) {
    this.#untaken = unpackParts(saved);
  }

  take(name: string): Buffer | undefined {
    const part = this.#untaken.get(name);
    this.#untaken.delete(name);
    return part;
  }

  /** A part may come in pieces, and none is copied. */
  pack(parts: [name: string, part: Buffer | Buffer[]][]): Buffer[] {
    return partsInPieces([...this.#untaken, ...parts]);
  }
}

/** Takes a snapshot of every part, all as of the moment of the call. */
export function snapshotParts(
  parts: [name: string, part: { snapshot(): Promise<Buffer[]> }][],
): Promise<[name: string, pieces: Buffer[]][]> {
  return Promise.all(parts.map(async ([name, part]): Promise<[string, Buffer[]]> => [name, await part.snapshot()]));
}
