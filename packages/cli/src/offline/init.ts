import { type InitOptions, initProject } from '@portent/offline/init';

export async function runInit(path: string | undefined, options: InitOptions): Promise<void> {
  const next = await initProject(path, options);
  console.log(`Wrote ${options.projectPath}. Try it:\n\n  ${next}`);
}
