import type { Expression } from './parse.ts';

/** The variables and fields that a formula names, with or without those in the conditions of `if`. */
export function namesIn(node: Expression, options = { withConditions: true }): string[] {
  if (node.kind === 'name') return [node.name];
  if (node.kind !== 'call') return [];
  return node.args
    .slice(node.name === 'if' && !options.withConditions ? 1 : 0)
    .flatMap((part) => namesIn(part, options));
}
