import type { Value } from '@portent/expressions';
import { packNumbers, unpackNumbers } from '@portent/frames';

/** One thing remembered of one entity, such as a field's last value or a look-back. */
export type Track = Value[];

interface Header {
  keys: string[];
  entityIds: string[];
  /** By position among the numbers. */
  texts: Record<number, string>;
}

/**
 * What formulas remember of each entity. Tracks are saved under their keys, so that after a change of project the
 * unchanged ones go on and the others start empty.
 */
export class EntityMemory {
  readonly #keys: string[] = [];
  readonly #blanks: Track[] = [];
  readonly #entities = new Map<string, Track[]>();

  /** The index of the track in each entity's list. Declare all tracks before the first `restore` or `tracksOf`. */
  declare(key: string, blank: Track): number {
    if (!this.#keys.includes(key)) {
      this.#keys.push(key);
      this.#blanks.push(blank);
    }
    return this.#keys.indexOf(key);
  }

  tracksOf(entityId: string): Track[] {
    let tracks = this.#entities.get(entityId);
    if (!tracks) {
      tracks = this.#blanks.map((blank) => blank.slice());
      this.#entities.set(entityId, tracks);
    }
    return tracks;
  }

  entries(): Iterable<[string, Track[]]> {
    return this.#entities;
  }

  save(): Buffer {
    let size = 0;
    for (const tracks of this.#entities.values()) for (const track of tracks) size += 1 + track.length;
    const numbers = new Float64Array(size);
    const header: Header = { keys: this.#keys, entityIds: [...this.#entities.keys()], texts: {} };
    let at = 0;
    for (const tracks of this.#entities.values()) {
      for (const track of tracks) {
        numbers[at++] = track.length;
        for (let index = 0; index < track.length; index++, at++) {
          const value = track[index];
          if (typeof value === 'string') header.texts[at] = value;
          else numbers[at] = value;
        }
      }
    }
    return packNumbers(header, numbers);
  }

  restore(saved: Buffer): void {
    const { header, numbers } = unpackNumbers<Header>(saved);
    const places = header.keys.map((key) => this.#keys.indexOf(key));
    let at = 0;
    for (const entityId of header.entityIds) {
      const tracks = this.tracksOf(entityId);
      for (const place of places) {
        const track: Track = [];
        for (let left = numbers[at++]; left > 0; left--, at++) track.push(header.texts[at] ?? numbers[at]);
        if (place >= 0) tracks[place] = track;
      }
    }
  }
}
