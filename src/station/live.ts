import { setTimeout as sleep } from 'node:timers/promises';
import type { PrivateKey } from '@libp2p/interface';
import type { FastifyInstance } from 'fastify';
import type { ReplyTo, StationRequest } from '../hierarchy/messages.ts';
import type { Metric } from '../http/metrics.ts';
import { type Exposure, listen as listenHttp, securityOf } from '../http/server.ts';
import { loadIdentity } from '../overlay/identity.ts';
import type { NetworkKey } from '../overlay/network-key.ts';
import { Overlay } from '../overlay/overlay.ts';
import type { AsTable } from '../report/autonomous-systems.ts';
import { Clock } from '../system/clock.ts';
import type { ListenAddress } from '../system/listen-address.ts';
import type { Log } from '../system/log.ts';
import { messageOf } from '../system/problem.ts';
import type { Routine } from '../system/routine.ts';
import { Troubles } from '../system/troubles.ts';
import { createApi } from './api.ts';
import type { Ask } from './ask.ts';
import { DiagnosticDesk } from './diagnostics/desk.ts';
import { IncidentTracer } from './diagnostics/incident-tracer.ts';
import { type DomainOptions, Domains } from './domains/domains.ts';
import { GreRuns } from './gre/runs.ts';
import { Cartographer } from './map/cartographer.ts';
import { keepSurveying } from './map/live.ts';
import { Meter } from './meter.ts';
import { Notifier } from './notify/notifier.ts';
import type { Receiver } from './notify/receiver.ts';
import { livePoller } from './polling/live.ts';
import { MAX_AGENTS } from './roster.ts';
import { seal, unseal } from './sealed-identity.ts';
import { Station } from './station.ts';
import { StationStore } from './store.ts';
import { TestDesk } from './tests/desk.ts';
import { collectInThread } from './tomography/thread.ts';
import { Tomographer } from './tomography/tomographer.ts';

export interface StationOptions extends Omit<Exposure, 'address'> {
  key: NetworkKey;
  dataFolder: string;
  listen: ListenAddress;
  http: ListenAddress;
  receivers?: readonly Receiver[];
  /** How long a cleared incident is kept. None is for ever. */
  retentionMs?: number | undefined;
  asTable?: AsTable | undefined;
  /** Only for a station that has peers. */
  domain?: DomainOptions | undefined;
  log: Log;
}

/** The management station: takes agents' word over the overlay, notifies, and answers over HTTP. */
export class LiveStation {
  /** The address of the dashboard and the API. */
  url = '';
  private api: FastifyInstance | undefined;
  private tomographer: Tomographer | undefined;
  private tests: TestDesk | undefined;
  private greRuns: GreRuns | undefined;
  private diagnostics: DiagnosticDesk | undefined;
  private incidentTracer: IncidentTracer | undefined;
  private domains: Domains | undefined;
  private surveying: Routine | undefined;

  private constructor(
    private readonly station: Station,
    private readonly notifier: Notifier,
    readonly overlay: Overlay,
    private readonly clock: Clock,
  ) {}

  static async start(options: StationOptions): Promise<LiveStation> {
    const {
      key,
      dataFolder,
      listen,
      http,
      receivers = [],
      retentionMs = Infinity,
      publicUrls,
      log,
    } = options;
    const clock = new Clock();
    const troubles = new Troubles(log);
    const store = await StationStore.open(dataFolder, troubles);
    const security = await securityOf({ ...options, address: http }, log, dataFolder);
    const identity = await identityOf(store, options);
    const overlay = await Overlay.create({
      name: 'station',
      key,
      identity,
      listen,
      maxPeers: MAX_AGENTS,
      troubles,
      log,
    });
    const station = await Station.start(store, { clock, wallClock: Date, retentionMs, key, log });
    station.directory.asTable = options.asTable;
    const notifier = await Notifier.start(receivers, store, publicUrls?.[0], log);
    const live = new LiveStation(station, notifier, overlay, clock);
    station.summon = (agent) =>
      live.ask(agent, { type: 'read', flows: [], isSummons: true }).then(Boolean, () => false);
    try {
      await overlay.start({ answer: (from, request) => station.answer(from, request) });
      const { directory } = station;
      const ask: Ask = (agent, request) => live.ask(agent, request);
      const sources = { directory, store, ask, clock, wallClock: Date, wait: sleep, log };
      const readings = new Meter(ask, clock);
      const tomographer = (live.tomographer = new Tomographer({
        ...sources,
        collect: collectInThread,
      }));
      const tests = (live.tests = await TestDesk.open(sources, retentionMs));
      const greRuns = (live.greRuns = new GreRuns(sources));
      const diagnostics = (live.diagnostics = new DiagnosticDesk({
        ...sources,
        records: store.diagnostics,
      }));
      live.incidentTracer = new IncidentTracer({ ...sources, desk: diagnostics });
      station.poller = livePoller(directory, identity, clock, ask);
      if (options.domain) live.domains = await Domains.start(options.domain, sources);
      const cartographer = new Cartographer(directory);
      live.surveying = keepSurveying(cartographer, ask, clock, log);
      live.api = createApi(store, station.directory, clock, {
        wallClock: Date,
        agentPort: overlay.port,
        readings,
        tomographer,
        tests,
        diagnostics,
        greRuns,
        cartographer,
        poller: station.poller,
        domains: live.domains,
        security,
        metrics: () => live.metrics(),
        log,
      });
      live.url = await listenHttp(live.api, http, '--http');
    } catch (error) {
      await live.stop();
      throw error;
    }
    log.info(
      `station is listening for agents on port ${overlay.port}, with identity ${overlay.peerId}`,
    );
    log.info(`its API is at ${live.url} and so is its dashboard`);
    return live;
  }

  async stop(): Promise<void> {
    this.tomographer?.stop();
    this.incidentTracer?.close();
    this.station.poller?.stop();
    await Promise.all([
      this.api?.close(),
      this.tests?.close(),
      this.diagnostics?.close(),
      this.greRuns?.stop(),
      this.domains?.stop(),
      this.surveying?.stop(),
    ]);
    await Promise.all([this.overlay.stop(), this.notifier.stop()]);
    await this.station.stop();
  }

  /** Goes only to the address that the agent has itself come from. */
  private async ask<R extends StationRequest>(
    agent: string,
    request: R,
  ): Promise<ReplyTo<R['type']> | undefined> {
    const { directory, store } = this.station;
    const { seenAt, port = 0 } = directory.contactOf(agent) ?? {};
    if (seenAt === undefined || !directory.isUp(agent, this.clock.now())) return undefined;
    const reply = await this.overlay.request<StationRequest['type']>(
      { hosts: [seenAt], port },
      request,
      (identity) => {
        if (identity !== (store.roster.identityOf(agent) ?? identity))
          throw new Error(`another than ${agent} answers there`);
      },
    );
    return reply as ReplyTo<R['type']>;
  }

  private metrics(): Metric[] {
    return [
      {
        name: 'hpmm_reports_received_total',
        help: 'Reports from agents, live or replayed from their journals.',
        samples: Object.entries(this.station.received).map(([delivery, count]) => [
          { delivery },
          count,
        ]),
      },
      {
        name: 'hpmm_malformed_messages_total',
        help: 'Messages that were dropped.',
        samples: this.overlay.malformed.total,
      },
      ...this.notifier.metrics(),
      ...(this.domains?.metrics() ?? []),
    ];
  }
}

/** A folder that was made from a backup has the identity in its store alone. */
async function identityOf(
  store: StationStore,
  { dataFolder, key, log }: StationOptions,
): Promise<PrivateKey> {
  const identity = await loadIdentity(dataFolder, async () => {
    const seals = await store.seals();
    const former = unseal(seals, key);
    if (!former && seals.length > 0)
      log.warn(
        `the identity in the backup is sealed with a former network key, so this station has a new one; give its agents --station-identity`,
      );
    return former;
  });
  const keep = (): Promise<void> =>
    store
      .keepSeals(seal(identity, key))
      .catch((error: unknown) => log.warn(`cannot store the identity: ${messageOf(error)}`));
  key.on('change', () => void keep());
  await keep();
  return identity;
}
