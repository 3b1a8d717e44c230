import { MAX_FLOWS_PER_MESSAGE } from '../hierarchy/limits.ts';
import type { Reply, ReplyTo, Request, RequestOf } from '../hierarchy/messages.ts';
import { type Endpoint, labelOf } from '../hierarchy/outbox.ts';
import type { Territory } from '../hierarchy/territory.ts';
import type { NetworkKey } from '../overlay/network-key.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { isShutOut } from '../overlay/sender.ts';
import type { Journal } from '../report/journal.ts';
import type { Clock } from '../system/clock.ts';
import type { Log } from '../system/log.ts';
import { messageOf } from '../system/problem.ts';
import type { Troubles } from '../system/troubles.ts';
import { version } from '../system/version.ts';
import { Courier } from './courier.ts';
import type { Trust } from './trust.ts';

/** Its peers hear that it has been admitted again within this time. */
const SHUT_OUT_MS = 30_000;

interface LiaisonOptions {
  key: NetworkKey;
  stations: readonly Endpoint[];
  configuredParent: Endpoint | undefined;
  territory?: Territory;
  tracesIncidents?: boolean;
  surveys?: boolean;
  clock: Clock;
  troubles: Troubles;
  log: Log;
}

/** Carries an agent's requests and its journal to those whom it trusts. */
export class Liaison {
  readonly couriers: Courier[] = [];
  /** How each station failed last time, so that only changes are logged. Null if it answered. */
  private readonly failures = new Map<Endpoint, 'refused' | 'unreachable' | null>();
  /** The stations that have been told which incidents this run has open. */
  private readonly reconciled = new Set<Endpoint>();
  private shutOutMs = -Infinity;
  private readonly version = version();

  constructor(
    private readonly overlay: Overlay,
    private readonly trust: Trust,
    private readonly journal: Journal,
    private readonly options: LiaisonOptions,
  ) {}

  deliver(): void {
    const { journal } = this;
    const { stations, log, troubles } = this.options;
    for (const station of stations) {
      const courier = new Courier(
        station,
        journal,
        (reports, manner) =>
          this.ask(station, { type: 'reports', reports, ...manner }) as Promise<ReplyTo<'reports'>>,
        log,
        troubles,
      );
      this.couriers.push(courier);
    }
  }

  get isShutOut(): boolean {
    return this.options.clock.now() - this.shutOutMs < SHUT_OUT_MS;
  }

  isReachable(station: Endpoint): boolean {
    return this.failures.get(station) === null;
  }

  /** None if it has not been answered. */
  async carry(to: Endpoint, request: Request): Promise<Reply | undefined> {
    try {
      const reply = await (request.type === 'status'
        ? this.register(to, request)
        : this.ask(to, request));
      this.noteReach(to, undefined);
      return reply;
    } catch (error) {
      if (isShutOut(messageOf(error))) this.shutOutMs = this.options.clock.now();
      this.noteReach(to, messageOf(error));
      return undefined;
    }
  }

  async stop(): Promise<void> {
    await Promise.all([this.overlay.stop(), ...this.couriers.map((courier) => courier.stop())]);
  }

  private async register(station: Endpoint, status: RequestOf<'status'>): Promise<Reply> {
    const { trust } = this;
    const courier = this.couriers.find((each) => each.station === station);
    const open = this.journal.openAfter(0).map(({ incident }) => incident.id);
    const reconciles =
      !this.reconciled.has(station) &&
      courier?.undelivered === 0 &&
      open.length <= MAX_FLOWS_PER_MESSAGE;
    const reply = (await this.ask(station, {
      ...status,
      version: this.version,
      keys: this.options.key.fingerprints,
      borders: this.options.territory?.borders,
      ...(this.options.tracesIncidents && { tracesIncidents: true }),
      ...(this.options.surveys && { surveys: true }),
      barredEdition: trust.barredEditionFrom(station),
      ...(reconciles && { stillOpen: open }),
    })) as ReplyTo<'status'>;
    if (reply.barred) await trust.bar(station, reply.barred).catch(() => undefined);
    if (reconciles) this.reconciled.add(station);
    if (reply.store !== undefined) courier?.meet(reply.store);
    return reply;
  }

  private async ask(to: Endpoint, request: Request): Promise<Reply> {
    const { trust } = this;
    const { stations, clock } = this.options;
    let identity = '';
    const reply = await this.overlay.request(to, request, (shown) =>
      trust.vet(to, (identity = shown)),
    );
    // A store that takes no notes has been told of.
    if (stations.includes(to)) await trust.pin(to, identity).catch(() => undefined);
    if ('offers' in reply)
      trust.claim({ name: reply.name, identity, host: labelOf(to) }, clock.now());
    return reply;
  }

  private noteReach(to: Endpoint, failure: string | undefined): void {
    const { stations, configuredParent, log } = this.options;
    if (failure !== undefined) log.debug(`no answer from ${labelOf(to)}: ${failure}`);
    const isStation = stations.includes(to);
    const kind = failure?.startsWith('it refused') ? 'refused' : 'unreachable';
    const state = failure === undefined ? null : kind;
    if ((!isStation && to !== configuredParent) || this.failures.get(to) === state) return;
    this.failures.set(to, state);
    const who = `${isStation ? 'the station' : 'the configured parent'} at ${labelOf(to)}`;
    if (failure === undefined) log.info(`connected to ${who}`);
    else
      log.warn(
        `cannot reach ${who}: ${failure}; still trying${isStation ? ', and journalling meanwhile' : ''}`,
      );
  }
}
