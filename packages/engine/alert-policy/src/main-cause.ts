import type { Alert } from '@portent/contracts';

const MAX_CAUSES = 10;
const MAX_CONTRIBUTORS = 5;

type Words = Pick<Alert, 'title' | 'description' | 'top_contributors'>;

/** One thing that models have flagged during an alert, in the words of its highest score. */
export interface WeighedCause extends Words {
  score: number;
  /** The sum of its scores' odds. */
  weight: number;
}

/**
 * Adds a flagged score to an alert's causes, and returns them with the words for the alert. Its title stays with the
 * weightiest cause, so that a sensor which leads briefly, as when a failing machine shuts down, does not take it over.
 */
export function weighCauses(
  before: WeighedCause[],
  now: Words,
  score: number,
): { causes: WeighedCause[]; words: Words } {
  const known = before.find(({ title }) => title === now.title);
  const weight = (known?.weight ?? 0) + score / (1.001 - score);
  const own = known && known.score > score ? { ...known, weight } : { ...now, score, weight };
  const causes = [own, ...before.filter((cause) => cause !== known)]
    .sort((a, b) => b.weight - a.weight)
    .slice(0, MAX_CAUSES);
  const [main] = causes;
  if (main === own) return { causes, words: now };
  const top_contributors = [...new Set([...main.top_contributors, ...now.top_contributors])].slice(0, MAX_CONTRIBUTORS);
  return {
    causes,
    words: { title: main.title, description: `${main.description} Later, ${now.description}`, top_contributors },
  };
}
