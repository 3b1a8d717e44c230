import type { Warning } from '../report/warning.ts';
import { causeOf, codeOf, messageOf, Problem } from '../system/problem.ts';
import type { AgentView, FlowView, IncidentPage, TreeView } from './views.ts';

/** For the answer to begin. A long one may take longer to come. */
const TIMEOUT_MS = 10_000;

/** What the user calls the station's address and its token, for errors that say what to give. */
interface OptionNames {
  url: string;
  token: string;
}

const FLAGS: OptionNames = { url: '--url', token: '--token-file' };

export interface Answers {
  incidents: IncidentPage;
  trees: { trees: TreeView[] };
  agents: { agents: AgentView[] };
  flows: { flows: FlowView[] };
  warnings: { warnings: Warning[] };
}

export type Query = Record<string, string | number | undefined>;

export interface Call {
  /** Below `/api/v1/`. */
  path: string;
  method?: 'PUT' | 'DELETE';
  query?: Query;
  body?: object | undefined;
  token?: string | undefined;
  /** The media type that a station answers it with. */
  expects?: string;
  optionNames?: OptionNames;
}

/** Asks a station's HTTP API for one of its lists. */
export function askStation<Name extends keyof Answers>(
  station: URL,
  name: Name,
  query: Query = {},
  token?: string,
): Promise<Answers[Name]> {
  return answerWith(name, station, { path: name, query, token });
}

/** Resolves with an answer in JSON, which is a station's if it has this field. */
export async function answerWith<Answer>(field: string, station: URL, call: Call): Promise<Answer> {
  const response = await callStation(station, call);
  const body = await jsonIn(response);
  const value = body?.[field];
  // A list's route is named after its field.
  const isSound = field === call.path ? Array.isArray(value) : value instanceof Object;
  if (!isSound) throw noStation(response, call.optionNames ?? FLAGS);
  return body as Answer;
}

/** Resolves with an answer that is a success. */
export async function callStation(station: URL, call: Call): Promise<Response> {
  const { path, method = 'GET', query = {}, body, token, expects = 'application/json' } = call;
  const names = call.optionNames ?? FLAGS;
  const url = new URL(`${station.pathname.replace(/\/$/, '')}/api/v1/${path}`, station);
  for (const [field, value] of Object.entries(query)) {
    if (value !== undefined) url.searchParams.set(field, String(value));
  }
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(new Error('no answer in time')), TIMEOUT_MS);
  const headers = {
    ...(token && { authorization: `Bearer ${token}` }),
    ...(body && { 'content-type': 'application/json' }),
  };
  const response = await fetch(url, {
    method,
    headers,
    body: body ? JSON.stringify(body) : null,
    signal: patience.signal,
  })
    .catch((error: unknown) => {
      throw unreachable(station, codeOf(causeOf(error)) ?? messageOf(causeOf(error)), names);
    })
    .finally(() => clearTimeout(timer));
  if (response.ok && response.headers.get('content-type')?.startsWith(expects)) return response;

  const { error } = (await jsonIn(response)) ?? {};
  if (response.ok || typeof error !== 'string') throw noStation(response, names);
  if (response.status === 401) {
    const fault = token ? 'does not take this token' : 'needs a token';
    throw new Problem(`the station ${fault}; give a copy of its token file as ${names.token}`);
  }
  if (error.startsWith('no such route'))
    throw new Problem(
      `${noStation(response, names).message}, or upgrade the station if it is older than this command`,
    );
  throw new Problem(`the station refused the question: ${error}`);
}

/** A body that never ends is given up on. */
async function jsonIn(response: Response): Promise<Record<string, unknown> | undefined> {
  const patience = new Promise((resolve) => setTimeout(resolve, TIMEOUT_MS).unref());
  return (await Promise.race([response.json(), patience]).catch(() => undefined)) as
    Record<string, unknown> | undefined;
}

function unreachable({ origin }: URL, reason: string, names: OptionNames): Problem {
  return new Problem(
    /CERT|SELF_SIGNED|SIGNATURE/.test(reason)
      ? `the certificate of ${origin} is not trusted (${reason}); use the name that it is made out to, and name its issuer's file in NODE_EXTRA_CA_CERTS`
      : `no station answers at ${origin} (${reason}); start hpmm station, or give its --http address as ${names.url}`,
  );
}

function noStation({ url, status }: Response, names: OptionNames): Problem {
  return new Problem(
    `${url} did not answer as a station does (HTTP ${status}); give the station's --http address as ${names.url}`,
  );
}
