import type { Progress } from '@portent/terminal';
import type { ReadOptions } from '../options.ts';

/** Shows the passes that the reader makes over a file before it gives any readings. */
export function withSurveyProgress(options: ReadOptions, path: string, progress: Progress): ReadOptions {
  return { ...options, onSurvey: (fraction) => progress.update(`Looking through ${path}`, fraction) };
}
