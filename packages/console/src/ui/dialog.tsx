import type { Route } from '@portent/contracts';
import { type ReactNode, useEffect, useId, useRef, useState } from 'react';
import { useLocation } from 'react-router';
import { useAction, useMay } from '../api/queries.ts';
import { createStore } from '../shell/store.ts';
import { forThePage } from '../text/errors.ts';
import { submitted } from './forms.tsx';
import { Notice } from './states.tsx';

const TYPED = 'textarea, input:not([type=checkbox], [type=radio], [type=file])';

interface DialogProps {
  title: string;
  confirm: string;
  /** Returns the sentence that confirms it. A failure is shown in the dialog, which stays open. */
  action(form: FormData): Promise<string>;
  /** Content to show under an error, such as a way to override it. */
  onRefusal?(error: Error): ReactNode;
  children?: ReactNode;
}

interface ButtonProps {
  label: ReactNode;
  className?: string;
  /** The dialog is offered only to users who may call this route. */
  calls?: Route;
}

const opened = createStore<DialogProps | undefined>(undefined);

/**
 * A button that opens a form. The form keeps the properties that it opened with, and outlives the button. So a refresh of
 * the page neither changes what it acts on nor loses what was typed.
 */
export function DialogButton({ label, className, calls, ...dialog }: DialogProps & ButtonProps) {
  if (!useMay(calls)) return null;
  return (
    <button type="button" className={className} aria-haspopup="dialog" onClick={() => opened.set(dialog)}>
      {label}
    </button>
  );
}

export function OpenDialog() {
  const dialog = opened.useValue();
  const { pathname } = useLocation();
  // biome-ignore lint/correctness/useExhaustiveDependencies: a dialog belongs to the page that opened it
  useEffect(() => () => opened.set(undefined), [pathname]);
  return dialog && <Dialog {...dialog} />;
}

function Dialog({ title, confirm, action, onRefusal, children }: DialogProps) {
  const element = useRef<HTMLDialogElement>(null);
  const id = useId();
  const { run, isPending } = useAction(action);
  const [refusal, setRefusal] = useState<Error>();
  const [draft, setDraft] = useState<'none' | 'typed' | 'to be discarded'>('none');
  const close = () => element.current?.close();
  useEffect(() => element.current?.showModal(), []);
  useEffect(() => {
    // A browser lets a page refuse only the first Escape through the `cancel` event.
    const onKey = (event: KeyboardEvent) => event.key === 'Escape' && cancel(event);
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  });

  /** A request that has been sent cannot be taken back, so the dialog stays until it is answered. */
  function cancel(event: Pick<Event, 'preventDefault'>): void {
    event.preventDefault();
    if (isPending) return;
    if (draft === 'typed') setDraft('to be discarded');
    else close();
  }
  return (
    <dialog ref={element} aria-labelledby={id} onClose={() => opened.set(undefined)}>
      <form
        className="form"
        onInput={({ target }) => (target as Element).matches(TYPED) && setDraft('typed')}
        onSubmit={submitted((form) => run(form, { onSuccess: close, onError: setRefusal }))}
      >
        <h2 id={id}>{title}</h2>
        {children}
        {refusal && <Notice tone="bad">{forThePage(refusal.message)}</Notice>}
        {refusal && onRefusal?.(refusal)}
        {draft === 'to be discarded' && <Notice tone="warn">What you typed has not been saved.</Notice>}
        <div className="row end">
          <button type="button" disabled={isPending} onClick={cancel}>
            {draft === 'to be discarded' ? 'Discard it' : 'Cancel'}
          </button>
          <button type="submit" className="primary" aria-disabled={isPending}>
            {isPending ? 'Working…' : confirm}
          </button>
        </div>
      </form>
    </dialog>
  );
}
