/** Allows `perSecond` on average, and as many at once. */
export class TokenBucket {
  #tokens: number;
  #filledAtMs = Number.NEGATIVE_INFINITY;

  constructor(readonly perSecond: number) {
    this.#tokens = perSecond;
  }

  take(nowMs: number): boolean {
    this.#tokens = Math.min(this.perSecond, this.#tokens + ((nowMs - this.#filledAtMs) * this.perSecond) / 1000);
    this.#filledAtMs = nowMs;
    if (this.#tokens < 1) return false;
    this.#tokens--;
    return true;
  }
}
