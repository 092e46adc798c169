import type { StateReader, StateWriter } from '../state.ts';

/** A change was gradual if it has gone this many times as far as it did in its first rows. */
const GRADUAL_GROWTH = 1.5;
const FIRST_ROWS = 64;
const f32 = Math.fround;

/** How a signal's change began, which decides whether it may slowly become normal. */
export class Onset {
  /** Rows since the signal was flagged, up to `FIRST_ROWS`, and how far it went in them; 0 if it came gradually. */
  private rows = 0;
  private reach = 0;
  /** The level that the signal jumped from within one row, and the jump's direction; 0 once it is back there. */
  private jumpedFrom = 0;
  private jumpSide = 0;

  get isGradual(): boolean {
    return this.reach === 0;
  }

  get hasJumped(): boolean {
    return this.jumpSide !== 0;
  }

  begin(hasCrept: boolean): void {
    this.rows = hasCrept ? FIRST_ROWS : 0;
    this.reach = 0;
  }

  /** Follows a flagged signal that is `distance` from normal. */
  follow(distance: number): void {
    if (this.rows < FIRST_ROWS) {
      this.rows++;
      this.reach = f32(Math.max(this.reach, distance));
    } else if (distance > GRADUAL_GROWTH * this.reach) this.reach = 0;
  }

  noteJump(from: number, side: number): void {
    this.jumpedFrom = f32(from);
    this.jumpSide = side;
  }

  /** Forgets the jump once `level` is back within `margin` of where it came from. */
  followReturn(level: number, margin: number): void {
    if (this.jumpSide * (level - this.jumpedFrom) <= margin) this.jumpSide = 0;
  }

  write(state: StateWriter, isFlagged: boolean): void {
    state.count(this.jumpSide + 1);
    if (this.hasJumped) state.float32(this.jumpedFrom);
    if (!isFlagged) return;
    state.count(this.rows);
    state.float32(this.reach);
  }

  read(state: StateReader, isFlagged: boolean): void {
    this.jumpSide = state.isVersion4 ? 0 : state.count() - 1;
    this.jumpedFrom = this.hasJumped ? state.float32() : 0;
    this.rows = isFlagged && !state.isVersion4 ? state.count() : 0;
    this.reach = isFlagged && !state.isVersion4 ? state.float32() : 0;
  }
}
