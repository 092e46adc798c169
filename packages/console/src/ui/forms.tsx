import type { Route } from '@portent/contracts';
import { Search, X } from 'lucide-react';
import {
  cloneElement,
  type ReactElement,
  type ReactNode,
  type SubmitEvent,
  useEffect,
  useId,
  useRef,
  useState,
} from 'react';
import { useAction, useMay } from '../api/queries.ts';
import { useAddress } from '../shell/address.ts';
import { forThePage } from '../text/errors.ts';
import { useShortcuts } from './shortcuts.ts';
import { announce } from './toasts.tsx';

const TYPING_PAUSE_MS = 200;

/** Returns undefined for an empty field. */
export function text(form: FormData, name: string): string | undefined {
  return String(form.get(name) ?? '').trim() || undefined;
}

/** A `datetime-local` field in ISO 8601, or undefined if it is empty. */
export function instant(form: FormData, name: string): string | undefined {
  const local = text(form, name);
  return local && new Date(local).toISOString();
}

/** An instant as the value of a `datetime-local` input, which is in the browser's zone. */
export function localInput(iso: string | undefined): string {
  const date = new Date(iso ?? '');
  if (Number.isNaN(date.getTime())) return '';
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

export function submitted(take: (form: FormData) => void) {
  return (event: SubmitEvent<HTMLFormElement>) => {
    event.preventDefault();
    event.stopPropagation();
    take(new FormData(event.currentTarget));
  };
}

interface FieldProps {
  label: string;
  hint?: ReactNode;
  children: ReactElement<{ id?: string; 'aria-describedby'?: string }>;
}

export function Field({ label, hint, children }: FieldProps) {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {cloneElement(children, { id, 'aria-describedby': hint ? `${id}-hint` : undefined })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface ActionProps {
  /** Returns the sentence that confirms it. */
  action(): Promise<string>;
  /** The button is shown only to users who may call this route. */
  calls?: Route;
  className?: string;
  children: ReactNode;
}

/** A button for a change that needs no further input. */
export function ActionButton({ action, calls, className, children }: ActionProps) {
  const { run, isPending } = useAction(() =>
    action().catch((error: Error) => {
      announce(forThePage(error.message), true);
      throw error;
    }),
  );
  if (!useMay(calls)) return null;
  return (
    <button type="button" className={className} aria-disabled={isPending} onClick={() => run()}>
      {children}
    </button>
  );
}

/** Bound to the address's `search`. The key `/` goes to it. */
export function SearchBox({ label }: { label: string }) {
  const address = useAddress();
  const input = useRef<HTMLInputElement>(null);
  const [typed, setTyped] = useState<string>();
  useShortcuts({ '/': () => input.current?.focus() });
  // biome-ignore lint/correctness/useExhaustiveDependencies: only typing may restart the pause
  useEffect(() => {
    if (typed === undefined) return;
    const timer = setTimeout(() => {
      address.set({ search: typed }, true);
      setTyped(undefined);
    }, TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  return (
    <label className="search">
      <Search />
      <input
        ref={input}
        type="search"
        aria-label={label}
        placeholder={label}
        maxLength={256}
        value={typed ?? address.get('search') ?? ''}
        onChange={({ target }) => setTyped(target.value)}
      />
    </label>
  );
}

interface ChoiceProps {
  label: string;
  /** The address's parameter. Without it, the first option holds. */
  name: string;
  /** The label of each value, or values that are their own labels. */
  options: Record<string, string> | string[];
  /** Parameters that mean nothing under another choice. */
  clears?: string[];
}

/** The options of a select. The first is for no choice, and is labelled `none`. */
export function choices(none: string, values: string[], show = (value: string) => value): Record<string, string> {
  return Object.fromEntries([['', none], ...values.map((value) => [value, show(value)])]);
}

export function Choice({ label, name, options, clears = [] }: ChoiceProps) {
  const address = useAddress();
  const known = Array.isArray(options) ? options.map((one) => [one, one]) : Object.entries(options);
  const value = address.get(name) ?? known[0]?.[0];
  const all = known.some(([one]) => one === value) ? known : [...known, [value, value]];
  const cleared = Object.fromEntries(clears.map((other) => [other, undefined]));
  return (
    <select
      aria-label={label}
      value={value}
      onChange={({ target }) => address.set({ ...cleared, [name]: target.value })}
    >
      {all.map(([one, shown]) => (
        <option key={one} value={one}>
          {shown}
        </option>
      ))}
    </select>
  );
}

/** Bound to a parameter of the address that holds a time. */
export function TimeFilter({ label, name }: { label: string; name: string }) {
  const address = useAddress();
  return (
    <label className="check">
      {label}
      <input
        type="datetime-local"
        defaultValue={localInput(address.get(name))}
        onChange={({ target: { value } }) => address.set({ [name]: value && new Date(value).toISOString() }, true)}
      />
    </label>
  );
}

/** The filters in the address that have no control of their own, each with a way to drop it. */
export function FilterChips({ names, except }: { names: string[]; except?: string }) {
  const address = useAddress();
  return names.flatMap((name) =>
    [...new Set(address.all(name))]
      .filter((value) => value !== except)
      .map((value) => {
        const shown = ['label', 'attribute'].includes(name)
          ? value.replace('=', ': ')
          : `${name.replaceAll('_', ' ')}: ${value}`;
        const drop = () => address.set({ [name]: address.all(name).filter((other) => other !== value) });
        return (
          <button
            key={`${name} ${value}`}
            type="button"
            className="chip"
            aria-label={`Remove the filter ${shown}`}
            onClick={drop}
          >
            {shown} <X />
          </button>
        );
      }),
  );
}
