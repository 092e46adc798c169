// The commands that write, check and test a project file.

import { PortentError } from '@portent/errors';
import { formatCount, plainText } from '@portent/text';
import { formatDuration } from '@portent/time';
import { durationMs, type Parent, projectOption } from '../flags.ts';
import { readOptions, withReadFlags } from '../read-flags.ts';

const DEFAULT_LISTEN_MS = 20_000;
const SHOWN_COUNTS = 10;

export function addInit(program: Parent): void {
  const command = program
    .command('init')
    .description("Write a commented project: for a sensor file or a broker's messages, or else a small starter")
    .argument('[file]', 'a sensor export, or captured messages, to take the stream from')
    .option('--project <file>', 'the project file to write', './portent.yaml')
    .option('--force', 'overwrite the project file if it exists')
    .option('--mqtt <url>', 'listen to this MQTT broker, in place of reading a file')
    .option('--topic <filter>', 'with --mqtt: the topics to listen to (default: "#")')
    .option('--listen <duration>', 'with --mqtt: for how long; Ctrl-C ends it sooner (default: 20s)', durationMs);
  withReadFlags(command).action(async (path, flags) => {
    const { initProject } = await import('@portent/offline/init');
    const { mqtt: url, topic: filter = '#', listen: listenMs = DEFAULT_LISTEN_MS } = flags;
    if (url === undefined && (flags.topic ?? flags.listen) !== undefined)
      throw new PortentError('invalid', '--topic and --listen need a broker: --mqtt mqtt://HOST.');
    const mqtt = url === undefined ? undefined : { url, filter, listen: () => listenFor(listenMs, url, filter) };
    const options = { projectPath: flags.project, force: flags.force ?? false, read: readOptions(flags), mqtt };
    console.log(`Wrote ${flags.project}. Try it:\n\n  ${await initProject(path, options)}`);
  });
}

async function listenFor(listenMs: number, url: string, filter: string) {
  const { listen } = await import('@portent/server/listen');
  const stopping = new AbortController();
  const stop = () => stopping.abort();
  const timer = setTimeout(stop, listenMs);
  process.once('SIGINT', stop);
  let heard: number | undefined;
  try {
    return await listen(url, filter, stopping.signal, (count) => {
      if (heard === undefined) console.error(`Listening to ${plainText(filter)} for ${formatDuration(listenMs)}.`);
      // Each of the first few, so that a quiet broker is seen to work, and then ever more rarely.
      else if (count > heard && (heard < SHOWN_COUNTS || count >= 2 * heard))
        console.error(`Heard ${formatCount(count, 'message')}.`);
      else return;
      heard = count;
    });
  } finally {
    clearTimeout(timer);
    process.off('SIGINT', stop);
  }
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
