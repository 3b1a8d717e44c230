import type { PrivateKey } from '@libp2p/interface';
import { z } from 'zod';
import { POLL_MS } from '../capture/capture.ts';
import { Tapping, type TappingOptions } from '../capture/tapping.ts';
import type { ObserverSettings } from '../detect/observer.ts';
import type { Prefix } from '../detect/rules.ts';
import { contactSchema } from '../hierarchy/messages.ts';
import { type Endpoint, type Errands, labelOf, type Trace } from '../hierarchy/outbox.ts';
import type { Territory } from '../hierarchy/territory.ts';
import type { Exposure } from '../http/server.ts';
import { Hellos } from '../overlay/hello.ts';
import { loadIdentity } from '../overlay/identity.ts';
import type { NetworkKey } from '../overlay/network-key.ts';
import { Overlay } from '../overlay/overlay.ts';
import { AGENT_PORT } from '../overlay/ports.ts';
import { HostOperations } from '../probe/diagnostics/host-operations.ts';
import { type ProbeLimits, ProbePermits } from '../probe/diagnostics/permits.ts';
import { Requests } from '../probe/diagnostics/requests.ts';
import { GreProbings } from '../probe/gre/probings.ts';
import { knock } from '../probe/knock.ts';
import { interfaceTowards } from '../probe/route.ts';
import { Surveyor } from '../probe/surveyor.ts';
import { Permits, type TestLimits } from '../probe/tests/permits.ts';
import { Tracer } from '../probe/tracer.ts';
import { Journal } from '../report/journal.ts';
import type { MasterAddress } from '../snmp/agentx/address.ts';
import type { Subagent } from '../snmp/subagent.ts';
import { Alarm } from '../system/alarm.ts';
import { Clock } from '../system/clock.ts';
import type { ListenAddress } from '../system/listen-address.ts';
import type { Log } from '../system/log.ts';
import { causeOf, codeOf, messageOf } from '../system/problem.ts';
import { Troubles } from '../system/troubles.ts';
import { AgentCore } from './core.ts';
import { Liaison } from './liaison.ts';
import { Logbook } from './logbook.ts';
import { Reporting } from './reporting.ts';
import { carriesRealTraffic } from './test-sight.ts';
import { Testing } from './testing.ts';
import { Trust } from './trust.ts';
import { Workers } from './workers.ts';
import { XrReporter } from './xr-reporter.ts';
import { XrSockets } from './xr-sockets.ts';

const CONTACTS_NOTE = 'contacts';
/** The time between entries. Each compares all flows with the last. */
const LOGBOOK_MS = { soonest: 450, aFlow: 0.4 };
/** A tick may come early, to save waking again for it, and late while packets are waiting. */
const TICK_MS = { early: 10, late: 150 };

export interface AgentOptions
  extends TappingOptions, Pick<ObserverSettings, 'maxFlows' | 'ledgerMegabytes' | 'rules'> {
  name: string;
  key: NetworkKey;
  dataFolder: string;
  stations: Endpoint[];
  /** Without any, each station's is pinned when it is first met. */
  stationIdentities?: readonly string[];
  configuredParent: Endpoint | undefined;
  /** None means the usual port or, if that is taken, any. */
  listen: ListenAddress | undefined;
  watchesLinkLocal: boolean;
  /** Whether it may send traces towards sources. */
  traces: boolean;
  /** Neither hellos nor traces leave it. */
  territory?: Territory;
  /** The groups whose RTP flows it reports on in RTCP XR. */
  xrGroups?: readonly Prefix[];
  /** Without them, it takes no part in tests. */
  testLimits?: TestLimits | undefined;
  /** Without them, it probes nothing on request. */
  probeLimits?: ProbeLimits | undefined;
  /** How many threads read packets. With one, it is the agent's own. */
  workers?: number;
  /** The snmpd through which to serve RFC 4560's MIBs, if any. */
  agentx?: MasterAddress | undefined;
  /** Where to serve `/metrics`, if anywhere. */
  metrics?: Exposure | undefined;
  log: Log;
}

/** What an agent has opened by the time that it starts. */
interface Belongings {
  clock: Clock;
  troubles: Troubles;
  identity: PrivateKey;
  journal: Journal;
  logbook: Logbook;
  overlay: Overlay;
  trust: Trust;
}

/** Drives the core with real packets, sockets, a disk and a clock. */
export class LiveAgent {
  private readonly core: AgentCore;
  private readonly tapping: Tapping;
  private readonly hellos: Hellos;
  private readonly tracer: Tracer;
  private readonly permits: Permits;
  private readonly testing: Testing;
  private readonly gre: GreProbings;
  private readonly probePermits: ProbePermits;
  private readonly operations: HostOperations;
  private readonly diagnostics: Requests;
  /** None unless it may ask routers for the map. */
  private readonly surveyor: Surveyor | undefined;
  private readonly clock: Clock;
  private readonly liaison: Liaison;
  private readonly reporting: Reporting;
  /** The interface towards each host, as looked up since the last tick. */
  private readonly ways = new Map<string, string | undefined>();
  private noteAtMs = 0;
  private noting: Promise<void> | undefined;
  private metrics: { url: string; close(): Promise<void> } | undefined;
  private subagent: Subagent | undefined;
  private readonly workers: Workers | undefined;
  private readonly xr: { reporter: XrReporter; sockets: XrSockets } | undefined;
  private readonly alarm = new Alarm(() => this.turn());
  private tickAtMs = 0;

  private constructor(
    private readonly options: AgentOptions,
    private readonly own: Belongings,
    storedContacts: unknown,
  ) {
    const { name, log, workers = 1, xrGroups = [] } = options;
    const { clock, journal, overlay, trust, troubles } = own;
    this.clock = clock;
    const contacts = z.array(contactSchema).catch([]).parse(storedContacts);
    // A station may have revisions that a failing disk has lost. They never come ten a second.
    const reports = journal.unfinished.map((report) => ({
      ...report,
      revision: Math.max(report.revision, Math.floor(clock.now() / 100)),
    }));
    const stationWith = trust.stationWith.bind(trust);
    const settings = { ...options, port: overlay.port, contacts, reports, stationWith };
    const towards = (host: string): string | undefined => {
      if (!this.ways.has(host)) this.ways.set(host, interfaceTowards(host, this.tapping.tapped));
      return this.ways.get(host);
    };
    this.core = new AgentCore({ ...settings, interfaceTowards: towards }, clock.now());
    this.workers = workers > 1 ? new Workers(workers, this.core.observer) : undefined;
    this.tapping = new Tapping(
      options,
      (name) => this.core.tap(name, clock.now()),
      clock,
      log,
      this.workers?.open,
    );
    this.hellos = new Hellos(options.key, log, own, options.territory);
    this.tracer = new Tracer(log, options.traces, options.territory);
    this.permits = new Permits(options.testLimits, (...address) =>
      carriesRealTraffic(this.core.observer, ...address),
    );
    this.testing = new Testing(
      this.permits,
      {
        tapped: () => this.tapping.tapped,
        trace: (each) => this.trace(each),
        now: () => clock.now(),
      },
      log,
    );
    this.gre = new GreProbings(this.permits, clock, log);
    this.probePermits = new ProbePermits(options.probeLimits, options.territory);
    this.operations = new HostOperations(this.probePermits, log);
    this.diagnostics = new Requests(this.operations);
    const tracesIncidents = options.traces && this.probePermits.isAllowed;
    if (tracesIncidents) this.surveyor = new Surveyor(this.probePermits, log, options.territory);
    this.liaison = new Liaison(overlay, trust, journal, {
      ...options,
      tracesIncidents,
      surveys: this.surveyor !== undefined,
      clock,
      troubles,
    });
    this.reporting = new Reporting(journal, this.liaison.couriers, log);
    if (xrGroups.length > 0) {
      const reporter = new XrReporter(name, xrGroups, this.core, Math.random);
      this.xr = { reporter, sockets: new XrSockets(troubles) };
    }
  }

  static async start(options: AgentOptions): Promise<LiveAgent> {
    const { dataFolder, stationIdentities = [], log } = options;
    const [clock, troubles] = [new Clock(), new Troubles(log)];
    const journal = await Journal.open(dataFolder, clock.now(), undefined, troubles);
    const identity = await loadIdentity(dataFolder);
    const overlay = await createOverlay(options, { identity, troubles });
    const trust = await Trust.open(
      { ...options, identity: overlay.peerId, stationIdentities },
      journal,
      troubles,
    );
    const logbook = await Logbook.open(journal.database);
    const own = { clock, troubles, identity, journal, logbook, overlay, trust };
    const agent = new LiveAgent(options, own, await journal.readNote(CONTACTS_NOTE));
    await agent.run();
    return agent;
  }

  async stop(): Promise<void> {
    this.alarm.clear();
    this.testing.close();
    this.gre.close();
    this.diagnostics.close();
    this.surveyor?.close();
    const goodbyes = this.xr?.reporter.leave(this.clock.now()) ?? [];
    this.xr?.sockets.carry({ packets: goodbyes, obstacles: [] }, this.tapping.tapped);
    this.tapping.close();
    await this.xr?.sockets.close();
    await this.workers?.stop();
    this.hellos.close();
    this.tracer.close();
    await this.metrics?.close();
    await this.subagent?.close();
    const last = this.core.lastReports(this.clock.now());
    await this.reporting.flush(this.reporting.founded(last, this.liaison.isShutOut));
    await this.liaison.stop();
    await this.noting;
    await this.own.journal.close();
  }

  private async run(): Promise<void> {
    const { core, clock, tapping } = this;
    const { overlay, trust } = this.own;
    const { name, key, stations, listen, log } = this.options;
    const reportIn = (): void => stations.forEach((station) => core.disconnected(station));
    key.on('change', reportIn);
    await overlay.start({
      answer: (from, request) => {
        trust.admit(from, request, clock.now());
        if (request.type === 'read' && request.isSummons) reportIn();
        return (
          this.testing.answer(request, from.host) ??
          this.gre.answer(request) ??
          this.diagnostics.answer(request, from.host) ??
          this.surveyor?.answer(request) ??
          core.answer(from.name, request, clock.now())
        );
      },
      disconnected: (from) => core.disconnected(from),
    });
    const starting = tapping.start();
    // Known before the first packet, so that a flow which this host sends is seen to be its own.
    core.addresses = tapping.addresses;
    await starting;
    await this.hellos.listen((hello, host) => {
      if (trust.believes(hello, host, clock.now())) core.hear(contactSchema.parse(hello));
    });
    if (this.options.metrics) await this.serveMetrics(this.options.metrics);
    if (this.options.agentx) await this.serveMibs(this.options.agentx);

    log.info(`agent ${name} is listening on port ${overlay.port}, with identity ${overlay.peerId}`);
    if (!listen && overlay.port !== AGENT_PORT) {
      log.warn(
        `port ${AGENT_PORT} is in use; choose a fixed one with --listen if a firewall needs it`,
      );
    }
    if (this.metrics) log.info(`its metrics are at ${this.metrics.url}`);
    tapping.announce();
    this.liaison.deliver();
    this.turn();
  }

  private async serveMetrics(exposure: Exposure): Promise<void> {
    // An agent without them is spared the memory of an HTTP server.
    const { serveAgentMetrics } = await import('./metrics.ts');
    this.metrics = await serveAgentMetrics(exposure, this.options, this.core, () =>
      this.liaison.couriers.map(({ station, undelivered }) => ({
        station: labelOf(station),
        isReachable: this.liaison.isReachable(station),
        undelivered,
      })),
    );
  }

  private async serveMibs(address: MasterAddress): Promise<void> {
    const { startSubagent } = await import('../snmp/subagent.ts');
    const { operations, options, own } = this;
    const { journal: notes, troubles } = own;
    this.subagent = await startSubagent({ address, operations, notes, troubles, log: options.log });
  }

  /** Reads packets, and lets the core act if that is due. */
  private turn(): void {
    const { core, clock, tapping } = this;
    if (clock.hasStepped()) {
      this.options.log.warn('the clock has been set; comparisons start afresh');
      core.setWallOffset(clock.wallOffsetMs);
      tapping.distrust();
    }
    const polledMs = clock.now();
    const restMs = tapping.poll();
    if (clock.now() - this.tickAtMs >= (restMs > 0 ? -TICK_MS.early : TICK_MS.late)) this.tick();
    const pollAtMs = restMs < POLL_MS ? polledMs + restMs : Infinity;
    this.alarm.set(Math.min(pollAtMs, this.tickAtMs) - clock.now());
  }

  private tick(): void {
    const { core, clock, tapping } = this;
    const { log } = this.options;
    core.addresses = tapping.addresses;
    core.warnings.troubles = this.own.troubles.list();
    if (this.ways.size > 0) this.ways.clear();
    const { reports, hello, contacts, nextTickMs, ...errands } = core.tick(clock.now());
    this.reporting.file(this.reporting.founded(reports, this.liaison.isShutOut));
    this.reporting.announceWarnings(core.warnings.current);
    this.runErrands(errands);
    this.xr?.sockets.carry(this.xr.reporter.tick(clock.now()), tapping.tapped);
    if (hello) this.hellos.broadcast({ ...hello, saidMs: clock.now() }, tapping.tapped);
    if (contacts) {
      this.own.journal.writeNote(CONTACTS_NOTE, contacts).catch((error: unknown) => {
        log.warn(`cannot store the list of neighbours: ${messageOf(causeOf(error))}`);
      });
    }
    this.keepLogbook();
    this.tickAtMs = nextTickMs;
  }

  private keepLogbook(): void {
    const { core, clock } = this;
    if (clock.now() < this.noteAtMs || this.noting) return;
    this.noteAtMs =
      clock.now() + Math.max(LOGBOOK_MS.soonest, core.board.statuses.size * LOGBOOK_MS.aFlow);
    this.noting = this.own.logbook
      .note(core.contact(), core.board.places, clock.now() + clock.wallOffsetMs)
      // It tries again next time, and the journal tells of a bad disk.
      .catch((error: unknown) =>
        this.options.log.debug(`cannot write the logbook: ${messageOf(causeOf(error))}`),
      )
      .finally(() => (this.noting = undefined));
  }

  private runErrands({ exchanges, knocks, traces }: Errands): void {
    const { clock, liaison } = this;
    for (const each of exchanges)
      void liaison.carry(each.to, each.request).then((reply) => each.settle(reply, clock.now()));
    for (const each of knocks)
      void knock(each.to).then((answer) => each.settle(answer, clock.now()));
    for (const each of traces) this.trace(each);
  }

  private trace(errand: Trace): void {
    void this.tracer.trace(errand).then((found) => errand.settle(found, this.clock.now()));
  }
}

async function createOverlay(
  { name, key, listen, log }: AgentOptions,
  own: Pick<Belongings, 'identity' | 'troubles'>,
): Promise<Overlay> {
  const options = { name, key, log, ...own };
  try {
    return await Overlay.create({
      ...options,
      listen: listen ?? { host: undefined, port: AGENT_PORT },
    });
  } catch (error) {
    if (listen || codeOf(causeOf(error)) !== 'EADDRINUSE') throw error;
    // Hellos and the directory tell others the port, so several agents can share a host.
    return Overlay.create({ ...options, listen: { host: undefined, port: 0 } });
  }
}
