import { useSearchParams } from 'react-router';

type Parameters = Record<string, string | string[] | number | undefined | null>;

export function withQuery(path: string, parameters: Parameters, base = ''): string {
  const query = new URLSearchParams(base);
  for (const [name, given] of Object.entries(parameters)) {
    query.delete(name);
    for (const value of [given ?? []].flat()) if (value !== '') query.append(name, String(value));
  }
  return query.size > 0 ? `${path}?${query}` : path;
}

/** A view's state, which lives in its address so that it can be shared. */
export function useAddress() {
  const [query, setQuery] = useSearchParams();
  return {
    get: (name: string) => query.get(name) || undefined,
    all: (name: string) => query.getAll(name),
    /** `replace` is for changes that Back should pass over, such as each letter of a search. */
    set: (changes: Parameters, replace = false) => setQuery(withQuery('', changes, location.search), { replace }),
  };
}

export const entityPath = (kind: string, id: string) => `/entities/${kind}/${encodeURIComponent(id)}`;
