import { Signal } from '../signals/signal.ts';
import { TUNING } from '../tuning.ts';
import { correlations, regress, selectPredictors } from './regression.ts';
import { Relation } from './relation.ts';

/** These bound the saved state. An entity with more channels may have one relation for every two. */
const MAX_RELATIONS = 16;
const MAX_PARTNERS = 6;
/** Finding relations costs rows × channels², so wider entities are searched in groups of neighbouring channels. */
const MAX_GROUP = 200;
const MIN_SHARED_ROWS = 30;
/** A partner must explain this share of what the partners before it leave. */
const MIN_GAIN = 0.15;
/** Channels that levels and changes together explain less well than this are not worth fitting. */
const MAX_SCREENED = 0.55;
const CHANGE_ROWS = 4;
/** The user vouches for context, so it needs to explain less. */
const MIN_CONTEXT_GAIN = 0.05;
const MAX_CONTEXT_UNEXPLAINED = 0.9;

/** Finds the relations in the learning rows, which are on each channel's own scale. */
export function findRelations(series: Float64Array[], context: number[], liveChannels: number): Relation[] {
  const sensors = [...series.keys()].filter((channel) => !context.includes(channel));
  const relations: Relation[] = [];
  for (let from = 0; from < sensors.length; from += MAX_GROUP) {
    const group = [...context, ...sensors.slice(from, from + MAX_GROUP)];
    relations.push(...relationsIn(group, context.length, series, liveChannels));
  }
  return relations;
}

/** The first `contextCount` channels of the group are context. Other channel numbers here are places in the group. */
function relationsIn(group: number[], contextCount: number, all: Float64Array[], liveChannels: number): Relation[] {
  if (group.length < 2) return [];
  const series = group.map((channel) => all[channel]);
  const places = [...group.keys()];
  const [context, sensors] = [places.slice(0, contextCount), places.slice(contextCount)];
  const levels = correlations(series);

  /** The bands of a relation come from errors on held-out rows, which a coincidence cannot make small. */
  const fit = (target: number, predictors: number[], isContext: boolean): Relation[] => {
    const found =
      predictors.length > 0 &&
      regress(
        series[target],
        predictors.map((at) => series[at]),
        MIN_SHARED_ROWS,
      );
    if (!found || !(found.unexplained <= (isContext ? MAX_CONTEXT_UNEXPLAINED : TUNING.maxUnexplained))) return [];
    const signal = new Signal(liveChannels);
    signal.fit(found.errors);
    const members = [target, ...predictors].map((at) => group[at]);
    const weights = [1, ...found.weights.map((weight) => Math.fround(-weight))];
    return [new Relation(members, weights, Math.fround(found.intercept), isContext, signal)];
  };

  const byContext = sensors.flatMap((target) =>
    fit(target, selectPredictors(levels, target, context, MAX_PARTNERS, MIN_CONTEXT_GAIN).predictors, true),
  );

  // Any two trends correlate. A real relation also shows in how the channels change over a few rows.
  const moves = correlations(series.map(changes));
  const blend = levels.map((row, i) => row.map((value, j) => (value + moves[i][j]) / 2));
  let candidates = places;
  const select = (target: number) => selectPredictors(blend, target, candidates, MAX_PARTNERS, MIN_GAIN);
  const tightestFirst = sensors
    .map((target) => ({ target, ...select(target) }))
    .filter(({ predictors, unexplained }) => predictors.length > 0 && unexplained <= MAX_SCREENED)
    .sort((a, b) => a.unexplained - b.unexplained);
  const amongSensors: Relation[] = [];
  for (const { target } of tightestFirst) {
    const { predictors, unexplained } = select(target);
    if (unexplained > MAX_SCREENED || predictors.every((at) => at < contextCount)) continue;
    const found = fit(target, predictors, false);
    amongSensors.push(...found);
    // A predicted channel predicts no later one, so that no relation is found twice.
    if (found.length > 0) candidates = candidates.filter((at) => at !== target);
  }
  return [...byContext, ...widestCover(amongSensors, Math.max(MAX_RELATIONS, Math.ceil(sensors.length / 2)))];
}

/** Keeps first the relations that bring in a channel which no tighter one has. */
function widestCover(relations: Relation[], most: number): Relation[] {
  const covered = new Set<number>();
  const [widening, others]: Relation[][] = [[], []];
  for (const relation of relations) {
    (relation.members.every((member) => covered.has(member)) ? others : widening).push(relation);
    for (const member of relation.members) covered.add(member);
  }
  return [...widening, ...others].slice(0, most);
}

function changes(series: Float64Array): Float64Array {
  const result = series.slice(CHANGE_ROWS);
  for (let row = 0; row < result.length; row++) result[row] -= series[row];
  return result;
}
