const WARM_UP_DRAWS = 15;

/** A small, fast generator (sfc32). Each pair of seed and stream gives a sequence of its own. */
export class Random {
  private a: number;
  private b: number;
  private c: number;
  private counter = 1;

  constructor(seed: number, stream: number) {
    this.a = seed | 0;
    this.b = stream | 0;
    this.c = Math.floor(seed / 2 ** 32) ^ 0x9e3779b9;
    for (let draw = 0; draw < WARM_UP_DRAWS; draw++) this.fraction();
  }

  /** Uniform in [0, 1). */
  fraction(): number {
    const result = (this.a + this.b + this.counter) | 0;
    this.counter = (this.counter + 1) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + result) | 0;
    return (result >>> 0) / 2 ** 32;
  }

  /** Mean 0 and deviation 1. It is uniform, not normal, so that no run is long enough to meet a freak step. */
  deviate(): number {
    return (this.fraction() - 0.5) * Math.sqrt(12);
  }

  /** A whole number from 0 to `count` - 1. */
  below(count: number): number {
    return Math.floor(this.fraction() * count);
  }
}
