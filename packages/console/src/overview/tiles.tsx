import { type AlertCounts, ROUTES } from '@portent/contracts';
import { Link } from 'react-router';
import { SEVERITIES } from '../alerts/vocabulary.ts';
import { useApi, useProject } from '../api/queries.ts';
import { Sparkline } from '../charts/sparkline.tsx';
import { useInputRate } from '../data/input-rate.ts';
import { NONE, number } from '../text/numbers.ts';
import { capital, plural } from '../text/words.ts';
import { SeverityBadge } from '../ui/badges.tsx';

export function Tiles({ counts }: { counts: AlertCounts }) {
  const kinds = useProject().data?.entities;
  const rate = useInputRate()();
  return (
    <div className="tiles">
      {SEVERITIES.map((severity) => (
        <Link key={severity} className="tile" to={`/alerts?severity=${severity}`}>
          <SeverityBadge of={severity} />
          <b>{number(counts.severities[severity])}</b>
          <small>unresolved</small>
        </Link>
      ))}
      <Link className="tile wide" to="/entities">
        {kinds?.length === 1 ? capital(plural(kinds[0].name)) : 'Entities'} with alerts
        <b>{number(counts.entities)}</b>
        <small>
          {kinds?.map(({ name }, at) => (
            <Population key={name} kind={name} lead={at === 0 ? 'of ' : ', '} />
          ))}
        </small>
      </Link>
      <Link className="tile wide" to="/data/streams">
        Input, last minute
        <b>
          {rate.perSecond === undefined ? NONE : number(Number(rate.perSecond.toPrecision(3)))}{' '}
          <small>readings/s</small>
        </b>
        <Sparkline values={rate.history} label="Readings a second" />
      </Link>
    </div>
  );
}

function Population({ kind, lead }: { kind: string; lead: string }) {
  const counts = useApi(ROUTES.countEntities, { params: { entity: kind } }).data;
  return counts && `${lead}${number(counts.entities - counts.retired)} ${plural(kind)}`;
}
