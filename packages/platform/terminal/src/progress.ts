import { plainText } from '@portent/text';

/** Work that ends sooner shows nothing. */
const FIRST_DELAY_MS = 1000;
const TERMINAL_INTERVAL_MS = 200;
const LOG_INTERVAL_MS = 5000;
const CLEAR_LINE = '\r\x1b[K';

export interface ProgressOutput {
  isTTY?: boolean;
  columns?: number;
  write(text: string): unknown;
}

/** Shows on standard error how far long work has come: one line that redraws on a terminal, a few lines in a log. */
export class Progress {
  private nextMs: number;
  private drawn = false;

  constructor(
    private readonly output: ProgressOutput = process.stderr,
    private readonly nowMs: () => number = () => performance.now(),
  ) {
    this.nextMs = nowMs() + FIRST_DELAY_MS;
  }

  /** `fraction` runs from 0 to 1; leave it out when the total is unknown. Cheap enough to call for every batch. */
  update(label: string, fraction?: number): void {
    const nowMs = this.nowMs();
    if (nowMs < this.nextMs) return;
    const { isTTY, columns } = this.output;
    this.nextMs = nowMs + (isTTY ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS);
    const share = fraction === undefined ? '' : `${String(Math.floor(100 * Math.min(1, fraction))).padStart(3)}% `;
    const line = share + plainText(label);
    // A line that wraps cannot be redrawn.
    this.output.write(isTTY ? CLEAR_LINE + line.slice(0, (columns || 80) - 1) : `${line}\n`);
    this.drawn = Boolean(isTTY);
  }

  /** Prints a line that stays. */
  note(text: string): void {
    this.clear();
    this.output.write(`${plainText(text)}\n`);
  }

  /** Takes the line away. Call it before printing anything else, and when the work ends or fails. */
  clear(): void {
    if (this.drawn) this.output.write(CLEAR_LINE);
    this.drawn = false;
  }
}

/** Runs `work` with a progress line, which is cleared when the work ends or fails. */
export async function withProgress<Result>(work: (progress: Progress) => Promise<Result>): Promise<Result> {
  const progress = new Progress();
  try {
    return await work(progress);
  } finally {
    progress.clear();
  }
}
