// The commands that write, check and test a project file.
import { PortentError } from '@portent/errors';
import { formatCount, plainText } from '@portent/text';
import { type Parent, projectOption } from '../flags.ts';
import { readOptions, withReadFlags } from '../read-flags.ts';

export function addInit(program: Parent): void {
  const command = program
    .command('init')
    .description('Write a commented project: for a sensor file, or else a small starter')
    .argument('[file]', 'a sensor export to take the stream from')
    .option('--project <file>', 'the project file to write', './portent.yaml')
    .option('--force', 'overwrite the project file if it exists');
  withReadFlags(command).action(async (path, flags) => {
    const { initProject } = await import('@portent/offline/init');
    const options = { projectPath: flags.project, force: flags.force ?? false, read: readOptions(flags) };
    console.log(`Wrote ${flags.project}. Try it:\n\n  ${await initProject(path, options)}`);
  });
}

/** Checks all that `up` would: the project file, and each initial model with its manifest. */
export function addCheck(program: Parent): void {
  program
    .command('check')
    .description('Check a project file and its initial models')
    .addOption(projectOption())
    .action(async ({ project: path }) => {
      const { declaredModels, receiverWarnings } = await import('@portent/project');
      const project = (await import('@portent/project-files')).loadProject(path);
      const models = declaredModels(project).map(({ name }) => name);
      await (await import('@portent/inference')).checkInitialModels(project, models);
      const parts = [
        formatCount(project.streams.size, 'stream'),
        formatCount(project.views.size, 'feature view'),
        formatCount(project.rules.size, 'rule'),
        formatCount(models.length, 'model'),
      ];
      for (const warning of receiverWarnings(project.notifications)) console.log(`Warning: ${warning}`);
      console.log(`${path} is valid: ${parts.join(', ')}.`);
    });
}

export function addTest(program: Parent): void {
  program
    .command('test')
    .description("Run the tests of a project's rules on a virtual clock")
    .argument('[file...]', 'test files (default: each *.test.yaml beside the project file)')
    .addOption(projectOption())
    .action(async (paths, { project }) => {
      const results = await (await import('@portent/offline/test-rules')).testRules(paths, project);
      for (const { rule, name, failure } of results) {
        console.log(plainText(`${failure ? 'FAIL' : 'ok  '}  ${rule}: ${name}`));
        if (failure) console.log(`      ${plainText(failure)}`);
      }
      const failed = results.filter(({ failure }) => failure).length;
      console.log(`\n${results.length - failed} passed, ${failed} failed`);
      if (failed > 0) throw new PortentError('failed', `${formatCount(failed, 'test')} failed.`);
    });
}
