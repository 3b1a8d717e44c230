import { STATION_HTTP_PORT } from '../overlay/ports.ts';
import type { IncidentKind } from '../report/incident.ts';
import type { Warning } from '../report/warning.ts';
import { type Answers, answerWith, type Call, type Query } from '../station/client.ts';
import type {
  AgentView,
  FlowView,
  IncidentDetail,
  IncidentView,
  TreeView,
} from '../station/views.ts';
import { Problem } from '../system/problem.ts';

const PAGE = 500;
const OPTION_NAMES = { url: 'the option url', token: 'the option token' };

export interface StationOptions {
  /** The station's HTTP address. The default is `http://127.0.0.1:7680`. */
  url?: string | URL | undefined;
  /** The content of its token file, which it asks for beyond loopback. */
  token?: string | undefined;
}

export interface IncidentFilter {
  state?: IncidentView['state'] | undefined;
  kind?: IncidentKind | readonly IncidentKind[] | undefined;
  /** One that the incident names. */
  agent?: string | undefined;
  group?: string | undefined;
  /** It had not ended before this. Text is a date, or a time with its zone. */
  since?: Date | string | undefined;
  /** It had begun by this. */
  until?: Date | string | undefined;
  acknowledged?: boolean | undefined;
}

/** Asks a station over its HTTP API. Each method rejects with a `Problem` if it gets no answer, or a refusal. */
export class StationClient {
  readonly #url: URL;
  readonly #token: string | undefined;

  constructor({ url = `http://127.0.0.1:${STATION_HTTP_PORT}`, token }: StationOptions = {}) {
    if (!/^https?:\/\//i.test(String(url)) || !URL.canParse(String(url)))
      throw new Problem(`the url is "${String(url)}"; give one such as http://127.0.0.1:7680`);
    this.#url = new URL(url);
    this.#token = token?.trim();
  }

  /** All incidents that match, newest first. Pages are fetched as they are reached. */
  async *incidents(filter: IncidentFilter = {}): AsyncGenerator<IncidentView, void> {
    const query = { ...queryOf(filter), limit: PAGE };
    let cursor: string | undefined;
    do {
      const page = await this.#list('incidents', { ...query, cursor });
      yield* page.incidents;
      cursor = page.next ?? undefined;
    } while (cursor !== undefined);
  }

  /** An incident with its evidence. */
  async incident(id: string): Promise<IncidentDetail> {
    return this.#call('incident', { path: pathOf(id) });
  }

  /** Says that someone has taken an incident on. */
  async acknowledge(id: string, who: { by: string; note?: string }): Promise<IncidentView> {
    const call = { path: `${pathOf(id)}/acknowledgement`, method: 'PUT', body: who } as const;
    return (await this.#call<{ incident: IncidentView }>('incident', call)).incident;
  }

  async trees(): Promise<TreeView[]> {
    return (await this.#list('trees')).trees;
  }

  async agents(): Promise<AgentView[]> {
    return (await this.#list('agents')).agents;
  }

  async flows(): Promise<FlowView[]> {
    return (await this.#list('flows')).flows;
  }

  async warnings(): Promise<Warning[]> {
    return (await this.#list('warnings')).warnings;
  }

  #list<Name extends keyof Answers>(name: Name, query: Query = {}): Promise<Answers[Name]> {
    return this.#call(name, { path: name, query });
  }

  #call<Answer>(field: string, call: Call): Promise<Answer> {
    return answerWith(field, this.#url, { ...call, token: this.#token, optionNames: OPTION_NAMES });
  }
}

/** Unknown fields are passed on, for the station to refuse by name. */
function queryOf(filter: IncidentFilter): Query {
  return Object.fromEntries(
    Object.entries(filter as Record<string, IncidentFilter[keyof IncidentFilter]>)
      .filter(([, value]) => value !== undefined)
      .map(([field, value]) => [field, value instanceof Date ? isoText(value) : String(value)]),
  );
}

function isoText(date: Date): string {
  return Number.isNaN(date.getTime()) ? String(date) : date.toISOString();
}

function pathOf(id: string): string {
  if (!/^\w+$/.test(id))
    throw new Problem(`"${id}" is no incident's id; take one from incidents()`);
  return `incidents/${id}`;
}
