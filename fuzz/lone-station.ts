import { parse } from 'node:querystring';
import { Readable } from 'node:stream';
import { Refusal } from '../src/http/refusal.ts';
import { Rebuff } from '../src/overlay/sender.ts';
import { ROUTES } from '../src/station/api.ts';
import { Cartographer } from '../src/station/map/cartographer.ts';
import { StationMetrics } from '../src/station/metrics.ts';
import { Scenes } from '../src/station/scene/scene.ts';
import { Station } from '../src/station/station.ts';
import { StationStore } from '../src/station/store.ts';
import { START_MS } from '../test/made/traffic.ts';

export const QUESTIONS = ROUTES.filter(
  ({ method = 'GET', params, name }) => method === 'GET' && !params && name !== 'backUp',
);

const clock = { now: () => START_MS + 10_000 };

/** The real station on a store in memory, with its routes but no HTTP server. */
export class LoneStation {
  errors = [];

  async start() {
    const ignore = () => undefined;
    const log = {
      debug: ignore,
      info: ignore,
      warn: ignore,
      error: (text) => this.errors.push(text),
    };
    this.station = await Station.start(await StationStore.inMemory(), { clock, log });
    return this;
  }

  async answer(name, request) {
    try {
      await this.station.answer({ name, host: '198.18.2.2', identity: name }, request);
    } catch (error) {
      if (!(error instanceof Rebuff)) throw error;
    }
  }

  async ask(route, queryText = '') {
    const { store, directory } = this.station;
    const query = route.query?.safeParse(parse(queryText));
    if (query?.success === false) return;
    const scenes = new Scenes(store, (agent) => directory.contactOf(agent)?.addresses ?? []);
    const sources = {
      store,
      directory,
      clock,
      wallClock: clock,
      scenes,
      cartographer: new Cartographer(directory),
      origin: 'live',
      agentPort: null,
    };
    try {
      const answer = await route.handle({ query: query?.data }, sources);
      if (answer instanceof Readable) await answer.toArray();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    }
  }

  /** Shows all that it has been told. */
  async stop() {
    const { store, directory } = this.station;
    try {
      for (const route of QUESTIONS) await this.ask(route);
      await new StationMetrics(store, directory).collect(clock.now());
    } finally {
      await this.station.stop();
    }
    if (this.errors.length > 0) throw new Error(this.errors[0]);
  }
}
