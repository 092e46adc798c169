import type { Route } from '@portent/contracts';
import { type ReactNode, useEffect, useId, useRef, useState } from 'react';
import { createPortal } from 'react-dom';
import { useAction, useMay } from '../api/queries.ts';
import { submitted } from './forms.tsx';
import { Notice } from './states.tsx';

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

/** A button that opens a form. */
export function DialogButton({ label, className, calls, ...dialog }: DialogProps & ButtonProps) {
  const [isOpen, setOpen] = useState(false);
  if (!useMay(calls)) return null;
  return (
    <>
      <button type="button" className={className} aria-haspopup="dialog" onClick={() => setOpen(true)}>
        {label}
      </button>
      {isOpen && createPortal(<Dialog {...dialog} onClose={() => setOpen(false)} />, document.body)}
    </>
  );
}

function Dialog({ title, confirm, action, onRefusal, onClose, children }: DialogProps & { onClose(): void }) {
  const element = useRef<HTMLDialogElement>(null);
  const id = useId();
  const { mutate, isPending } = useAction(action);
  const [refusal, setRefusal] = useState<Error>();
  const close = () => element.current?.close();
  useEffect(() => element.current?.showModal(), []);
  return (
    <dialog ref={element} aria-labelledby={id} onClose={onClose}>
      <form
        className="form"
        onSubmit={submitted((form) => isPending || mutate(form, { onSuccess: close, onError: setRefusal }))}
      >
        <h2 id={id}>{title}</h2>
        {children}
        {refusal && <Notice tone="bad">{refusal.message}</Notice>}
        {refusal && onRefusal?.(refusal)}
        <div className="row end">
          <button type="button" onClick={close}>
            Cancel
          </button>
          <button type="submit" className="primary" aria-disabled={isPending}>
            {isPending ? 'Working…' : confirm}
          </button>
        </div>
      </form>
    </dialog>
  );
}
