import { Activity } from 'lucide-react';
import { cache } from '../api/queries.ts';
import { keepKey, storedKey } from '../api/session.ts';
import { Field, submitted, text } from '../ui/forms.tsx';
import { Notice } from '../ui/states.tsx';

/** `isChecked` is false while a key that was entered is being tried. */
export function KeyForm({ isChecked }: { isChecked: boolean }) {
  function enter(form: FormData): void {
    keepKey(text(form, 'key') ?? '', form.has('remember'));
    void cache.resetQueries();
  }
  return (
    <main className="gate">
      <title>API key · Portent</title>
      <form className="panel form" onSubmit={submitted(enter)}>
        <h1 className="brand">
          <Activity /> Portent
        </h1>
        {isChecked && storedKey() !== undefined && <Notice tone="bad">That key was refused.</Notice>}
        <Field label="API key" hint="The value of PORTENT_API_KEY on the server.">
          <input name="key" type="password" required pattern="[ -ÿ]+" autoComplete="current-password" />
        </Field>
        <label className="check">
          <input name="remember" type="checkbox" /> Remember it on this device
        </label>
        <button type="submit" className="primary">
          Open the console
        </button>
      </form>
    </main>
  );
}
