import { Settings2 } from 'lucide-react';
import { DialogButton } from '../ui/dialog.tsx';
import { Field, text } from '../ui/forms.tsx';
import { savePreferences, usePreferences } from './preferences.ts';

export function PreferencesButton() {
  const { theme, zone, name } = usePreferences();
  async function save(form: FormData): Promise<string> {
    savePreferences({ theme: `${form.get('theme')}`, zone: `${form.get('zone')}`, name: text(form, 'name') ?? '' });
    return 'Saved in this browser.';
  }
  const label = (
    <>
      <Settings2 /> <span>Preferences</span>
    </>
  );
  return (
    <DialogButton label={label} className="quiet" title="Preferences" confirm="Save" action={save}>
      <Field label="Your name" hint="Recorded with what you do to alerts and models. Left empty, the name of your key.">
        <input name="name" defaultValue={name} maxLength={200} />
      </Field>
      <Field label="Show times in">
        <select name="zone" defaultValue={zone}>
          <option value="local">This device's zone ({Intl.DateTimeFormat().resolvedOptions().timeZone})</option>
          <option value="utc">UTC</option>
        </select>
      </Field>
      <Field label="Theme">
        <select name="theme" defaultValue={theme}>
          <option value="system">As the system</option>
          <option value="light">Light</option>
          <option value="dark">Dark</option>
        </select>
      </Field>
    </DialogButton>
  );
}
