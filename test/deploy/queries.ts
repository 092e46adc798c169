import { parse } from 'yaml';
import { RULES, textOf } from './tools.ts';

/** Each query, with the text that is filled from the labels of its result. */
export const RULE_QUERIES = parse(textOf(RULES))
  .groups.flatMap(({ rules }) => rules)
  .map(({ alert, expr, annotations }) => ({ name: alert, expr, shown: Object.values(annotations).join(' ') }));

export const DASHBOARD_QUERIES = JSON.parse(textOf('deploy/grafana/portent.json')).panels.flatMap(
  ({ title, targets = [] }) =>
    targets.map(({ expr, legendFormat = '' }) => ({
      name: title,
      expr: expr.replaceAll('$__rate_interval', '1m').replaceAll('$job', 'portent'),
      shown: legendFormat,
    })),
);

const captures = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map((match) => match[1]);

/** Every selector names its job, so a metric is what stands before a brace. */
export function namesIn({ expr, shown }) {
  const grouped = captures(expr, /\bby \(([^)]*)\)/g).flatMap((list) => list.split(', '));
  const selectors = [...expr.matchAll(/(\w+)\{([^}]*)\}/g)].map(([, metric, matchers]) => ({
    metric,
    labels: [...captures(matchers, /(\w+)[=!~]+"/g), ...grouped],
  }));
  return { selectors, grouped, shown: captures(shown, /(?:\$labels\.|\{\{)(\w+)/g) };
}

/** The labels of each metric that has values in these answers of /metrics. */
export function exportedBy(scrapes: string[]): Map<string, string[]> {
  const samples = [...scrapes.join('\n').matchAll(/^(\w+)(\{.*\})? /gm)];
  return new Map(samples.map(([, metric, labels = '']) => [metric, captures(labels, /[{,](\w+)="/g)]));
}
