/** Asks the station, and keeps the answers fresh for as long as someone can see them. */
import { createContext } from 'preact';
import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import type { DemoView } from '../sim/stage/breakage.ts';
import type { Overview } from '../src/station/views.ts';
import { amend, here, type Query, queryText } from './place.ts';
import { recall, remember } from './preferences.ts';

const TIMEOUT_MS = 5000;
const LOOK_MS = 100;
const RETRY_MS = 1000;

export type Situation = Overview & { demo?: DemoView };

export const SituationContext = createContext<Situation | undefined>(undefined);

export function useSituation(): Situation {
  return useContext(SituationContext) as Situation;
}

/** The past moment that a view's address asks for. What is no time is left for the station to refuse. */
export function useMoment(query: URLSearchParams): string | undefined {
  const { now } = useSituation();
  const at = query.get('at') ?? undefined;
  return Date.parse(at ?? '') > Date.parse(now) ? undefined : at;
}

export class Failure extends Error {
  constructor(
    message: string,
    /** None if the station gave no answer. */
    readonly status?: number,
  ) {
    super(message);
  }
}

/** Rises when this page changes something, so that every view shows it at once. */
let changes = 0;

export function signIn(token: string): void {
  remember('token', token);
  changes++;
}

/** A link may bring the token along. It is not left there for the next one who copies the address. */
export function takeTokenFromLink(): void {
  const take = (): void => {
    const token = here().query.get('token');
    if (token === null) return;
    signIn(token);
    amend({ token: undefined });
  };
  addEventListener('hashchange', take);
  take();
}

export async function call(path: string, init: RequestInit = {}): Promise<Response> {
  const token = recall('token');
  const headers = {
    ...(token && { authorization: `Bearer ${token.replace(/[^!-~]/g, '?')}` }),
    ...(init.body !== undefined && { 'content-type': 'application/json' }),
  };
  const response = await fetch(`api/v1/${path}`, { ...init, headers }).catch(() => {
    throw new Failure('the station does not answer');
  });
  if (response.ok) return response;
  const { error } = (await response.json().catch(() => ({}))) as { error?: string };
  throw new Failure(error ?? `HTTP ${response.status}`, response.status);
}

/** Puts something or, with no body, deletes it. */
export async function change(path: string, body?: object): Promise<void> {
  await call(path, body ? { method: 'PUT', body: JSON.stringify(body) } : { method: 'DELETE' });
  changes++;
}

/** For something that is put under an id of the asker's choice. */
export function newId(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(6));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** A plain link could not carry the token. */
export async function download(path: string, fileName: string): Promise<void> {
  const href = URL.createObjectURL(await (await call(path)).blob());
  Object.assign(document.createElement('a'), { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export interface Asked<T> {
  /** The last that came. It stays while the next is on its way, and if the same question then fails. */
  answer?: T | undefined;
  failure?: Failure | undefined;
}

/** Asks again whenever an incident or a tree has changed, and also `everyMs`. No path asks nothing. */
export function useAnswer<T>(
  path: string | undefined,
  query: Query = {},
  everyMs = Infinity,
): Asked<T> {
  const [asked, setAsked] = useState<Asked<T>>({});
  const edition = useRef<string | undefined>(undefined);
  edition.current = useContext(SituationContext)?.edition;
  const url = path === undefined ? undefined : path + queryText(query);

  useEffect(() => {
    if (url === undefined) return undefined;
    let [isWanted, isAnswered, dueMs, askedFor] = [true, false, 0, ''];
    const look = async (): Promise<void> => {
      if (!isWanted) return;
      const state = `${edition.current ?? ''} ${changes}`;
      if (
        askedFor === '' ||
        (!document.hidden && (state !== askedFor || performance.now() >= dueMs))
      ) {
        askedFor = state;
        const result = await fetched<T>(url);
        dueMs = performance.now() + (result.failure ? RETRY_MS : everyMs);
        isAnswered ||= !result.failure;
        setAsked((last) =>
          isWanted ? { answer: isAnswered ? last.answer : undefined, ...result } : last,
        );
      }
      setTimeout(() => void look(), LOOK_MS);
    };
    void look();
    return () => void (isWanted = false);
  }, [url, everyMs]);
  return asked;
}

async function fetched<T>(url: string): Promise<Asked<T>> {
  try {
    const response = await call(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return { answer: (await response.json()) as T };
  } catch (error) {
    return {
      failure: error instanceof Failure ? error : new Failure('the station does not answer'),
    };
  }
}
