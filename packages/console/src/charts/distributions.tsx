import { brief, fixed, number } from '../text/numbers.ts';

interface Props {
  candidate: number[];
  released: number[];
  names: { candidate: string; released: string };
}

/** Heights are logarithmic, because most scores lie in the lowest bin and the important scores in the highest. */
export function Distributions({ candidate, released, names }: Props) {
  const top = Math.log1p(Math.max(1, ...candidate, ...released));
  const sides = [
    ['released', released],
    ['candidate', candidate],
  ] as const;
  const bins = candidate.map((_, at) => ({
    at,
    from: fixed(at / candidate.length, 1),
    to: fixed((at + 1) / candidate.length, 1),
  }));
  const spoken = bins.map(
    ({ at, from, to }) => `${from} to ${to}: ${number(released[at])} and ${number(candidate[at])}`,
  );
  return (
    <figure className="chart">
      <figcaption>
        <strong>Score distributions</strong>
        <span className="key released">{names.released}</span>
        <span className="key candidate">{names.candidate}</span>
        <span className="when">Rows, on a log scale</span>
      </figcaption>
      <div
        className="bins"
        role="img"
        aria-label={`Rows of ${names.released} and ${names.candidate} by score. ${spoken.join('; ')}`}
      >
        {bins.map(({ at, from }) => (
          <div key={from} className="bin">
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
