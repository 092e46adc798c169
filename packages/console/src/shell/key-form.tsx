import { Activity } from 'lucide-react';
import { cache } from '../api/queries.ts';
import { keepKey, signOut, storedKey } from '../api/session.ts';
import { Field, submitted, text } from '../ui/forms.tsx';
import { Notice } from '../ui/states.tsx';

/** There is no `refusal` while a key that was entered is being tried. */
export function KeyForm({ refusal }: { refusal?: string }) {
  function enter(form: FormData): void {
    keepKey(text(form, 'key') ?? '', form.has('remember'));
    void cache.resetQueries();
  }
  return (
    <main className="gate">
      <title>Sign in · Portent</title>
      <form className="panel form" onSubmit={submitted(enter)}>
        <h1 className="brand">
          <Activity /> Portent
        </h1>
        {refusal && storedKey() !== undefined && (
          <Notice tone="bad">
            {refusal}{' '}
            <button type="button" className="link" onClick={signOut}>
              Forget it
            </button>
          </Notice>
        )}
        <Field label="API key" hint="From your admin, who makes one under System or with “portent keys create”.">
          <input name="key" type="password" required pattern="[ -ÿ]+" autoComplete="current-password" />
        </Field>
        <label className="check">
          <input name="remember" type="checkbox" /> Remember it on this device
        </label>
        <button type="submit" className="primary">
          Sign in
        </button>
      </form>
    </main>
  );
}
