import { type DetectOptions, detect } from '@portent/offline/detect';
import { withProgress } from '@portent/terminal';

export async function runDetect(paths: string[], options: DetectOptions): Promise<void> {
  const lines = await withProgress((progress) => detect(paths, options, progress));
  console.log(lines.join('\n'));
}
