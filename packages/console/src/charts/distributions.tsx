import { brief, number, tickLabels } from '../text/numbers.ts';

interface Props {
  candidate: number[];
  released: number[];
  /** Of a regression's predictions. */
  range?: [number, number];
  names: { candidate: string; released: string };
}

/** Heights are logarithmic, because most scores lie in the lowest bin and the important scores in the highest. */
export function Distributions({ candidate, released, range, names }: Props) {
  const top = Math.log1p(Math.max(1, ...candidate, ...released));
  const sides = [
    ['released', released],
    ['candidate', candidate],
  ] as const;
  const [low, high] = range ?? [0, 1];
  const width = (high - low) / candidate.length;
  const decimals = Math.min(20, Math.max(0, -Math.floor(Math.log10(width))));
  const edges = tickLabels(
    [...candidate.keys(), candidate.length].map((at) => Number((low + at * width).toFixed(decimals))),
  );
  const bins = candidate.map((_, at) => ({ at, from: edges[at], to: edges[at + 1] }));
  const spoken = bins.map(
    ({ at, from, to }) => `${from} to ${to}: ${number(released[at])} and ${number(candidate[at])}`,
  );
  return (
    <figure className="chart">
      <figcaption>
        <strong>{range ? 'Prediction' : 'Score'} distributions</strong>
        <span className="key released">{names.released}</span>
        <span className="key candidate">{names.candidate}</span>
        <span className="when">Rows, on a log scale</span>
      </figcaption>
      <div
        className="bins"
        role="img"
        aria-label={`Rows of ${names.released} and ${names.candidate} by ${range ? 'prediction' : 'score'}. ${spoken.join('; ')}`}
      >
        {bins.map(({ at, from }) => (
          <div key={at} className="bin">
            {sides.map(([side, counts]) => (
              <span
                key={side}
                className={side}
                style={{ height: `${(100 * Math.log1p(counts[at])) / top}%` }}
                title={`${names[side]}: ${number(counts[at])}`}
              >
                <small>{brief(counts[at])}</small>
              </span>
            ))}
            <em>{from}</em>
          </div>
        ))}
      </div>
    </figure>
  );
}
