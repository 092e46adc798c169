import { type Alert, ROUTES, type TimelineEntry } from '@portent/contracts';
import { useState } from 'react';
import { useAction, useMay, usePaged } from '../api/queries.ts';
import { forThePage } from '../text/errors.ts';
import { words } from '../text/words.ts';
import { submitted } from '../ui/forms.tsx';
import { Panel } from '../ui/layout.tsx';
import { Loaded, Notice } from '../ui/states.tsx';
import { More } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';
import { actOn } from './actions.tsx';
import { closingOf } from './vocabulary.ts';

export function Timeline({ alert }: { alert: Alert }) {
  const query = usePaged(ROUTES.getTimeline, { params: { id: alert.alert_id }, query: { repeats: false } });
  return (
    <Panel title="Timeline">
      <Loaded query={query}>
        {(entries) => (
          <ol className="timeline">
            {entries.map((entry) => (
              <li key={entry.revision}>
                <b>{changeOf(entry)}</b> {entry.actor && `by ${entry.actor}`}
                <small>
                  <Time at={entry.at} />
                </small>
                {entry.note && <p>{entry.note}</p>}
                {isAnnouncement(entry) && entry !== entries.findLast(isAnnouncement) && (
                  <p className="muted">{entry.description}</p>
                )}
              </li>
            ))}
          </ol>
        )}
      </Loaded>
      <More query={query} />
      <CommentForm alert={alert} />
    </Panel>
  );
}

/** These changes give the alert a new description. The top of the page already shows the last one. */
const isAnnouncement = ({ change }: TimelineEntry) => ['opened', 'reopened', 'worsened', 'spread'].includes(change);

function changeOf({
  change,
  severity,
  escalation_level,
  assignee,
  work_order_status,
  ...entry
}: TimelineEntry): string {
  const particular: Partial<Record<Alert['change'], string>> = {
    opened: `Opened as ${severity.toLowerCase()}`,
    worsened: `Worsened to ${severity.toLowerCase()}`,
    spread: 'Spread to another sensor',
    sustained: 'Sustained by the scores',
    escalated: `Escalated to ${escalation_level}`,
    unsilenced: 'The silence ended',
    started: 'Work started',
    assigned: `Assigned to ${assignee ?? 'nobody'}`,
    work_order: `Work order ${words(work_order_status ?? '').toLowerCase()}`,
    resolved: entry.resolution === 'operator' ? 'Resolved' : `Resolved ${closingOf(entry)}`,
    false_positive: 'Marked as a false positive',
  };
  return particular[change] ?? words(change);
}

function CommentForm({ alert }: { alert: Alert }) {
  const [note, setNote] = useState('');
  const { run, isPending, error } = useAction((form: FormData) => actOn([alert], 'comment', form));
  if (!useMay(ROUTES.commentOnAlert)) return null;
  return (
    <form className="padded" onSubmit={submitted((form) => run(form, { onSuccess: () => setNote('') }))}>
      <textarea
        name="note"
        aria-label="Comment"
        placeholder="Add a comment"
        required
        rows={2}
        maxLength={2000}
        value={note}
        onChange={({ target }) => setNote(target.value)}
      />
      {error && <Notice tone="bad">{forThePage(error.message)}</Notice>}
      {note.trim() && (
        <div className="row end">
          <button type="submit" aria-disabled={isPending}>
            Comment
          </button>
        </div>
      )}
    </form>
  );
}
