import { PortentError } from '@portent/errors';
import { testRules } from '@portent/offline/test-rules';
import { formatCount, plainText } from '@portent/text';

export async function runRuleTests(paths: string[], projectPath: string): Promise<void> {
  const results = await testRules(paths, projectPath);
  for (const { rule, name, failure } of results) {
    console.log(plainText(`${failure ? 'FAIL' : 'ok  '}  ${rule}: ${name}`));
    if (failure) console.log(`      ${plainText(failure)}`);
  }
  const failed = results.filter(({ failure }) => failure).length;
  console.log(`\n${results.length - failed} passed, ${failed} failed`);
  if (failed > 0) throw new PortentError('failed', `${formatCount(failed, 'test')} failed.`);
}
