/** This station's dealings with other domains: see docs/domains.md. */
import { labelOf } from '../../hierarchy/outbox.ts';
import type { Territory } from '../../hierarchy/territory.ts';
import type { Metric } from '../../http/metrics.ts';
import { followKeyFile } from '../../overlay/key-file.ts';
import type { Cidr } from '../../packet/address.ts';
import { flowOf } from '../../packet/flow.ts';
import type { Clock } from '../../system/clock.ts';
import type { ListenAddress } from '../../system/listen-address.ts';
import type { Log } from '../../system/log.ts';
import { causeOf, messageOf } from '../../system/problem.ts';
import { Routine } from '../../system/routine.ts';
import type { Ask } from '../ask.ts';
import type { Directory } from '../directory.ts';
import type { StationStore } from '../store.ts';
import type { Overview } from '../views.ts';
import { Assessor } from './assessor.ts';
import { isLeaving } from './disclosure.ts';
import { Gates } from './gates.ts';
import { Desk, Line } from './line.ts';
import {
  MAX_TOLD_SPELLS,
  type Notice,
  party,
  type Party,
  type PeerReply,
  type PeerReplyTo,
  type PeerRequest,
  type PeerRequestOf,
} from './messages.ts';
import { Peer, type Peering } from './peer.ts';
import { overlapping, shifted } from './spells.ts';
import type { DomainsView, LinkView, NoticeView } from './views.ts';

const ROUND_MS = 1000;
const LISTED_OPEN = 5;
/** A peer that restarts, or starts a moment after us, is no cause for a warning. */
const AWAY_MS = 10_000;

export interface DomainOptions {
  name: string;
  inside: readonly Cidr[];
  listen: ListenAddress;
  peerings: readonly Peering[];
}

export interface DomainSetting {
  store: StationStore;
  directory: Directory;
  ask: Ask;
  clock: Pick<Clock, 'now'>;
  log: Log;
}

export class Domains {
  port = 0;
  readonly peers: Peer[];
  private readonly territory: Territory;
  private readonly gates: Gates;
  private readonly desk: Desk<Peer>;
  private readonly startMs = Date.now();
  private routines: Routine[] = [];

  private constructor(
    private readonly options: DomainOptions,
    private readonly setting: DomainSetting,
  ) {
    const { name: domain, inside, listen, peerings } = options;
    const { store, directory, ask, clock, log } = setting;
    this.territory = { inside, borders: peerings.flatMap(({ links }) => links) };
    this.gates = new Gates(this.territory.borders, directory, ask, clock);
    this.peers = peerings.map(
      (each) =>
        new Peer(each, new Line(domain, each, listen.host), store.database, {
          ...setting,
          gates: this.gates,
        }),
    );
    this.desk = new Desk({
      domain,
      peers: this.peers,
      answer: (peer, request) => this.answer(peer, request),
      onStranger: (host) =>
        store.troubles.raise('unknown-peer', `${host} wants to peer, with another key or name.`),
      onError: (error) => log.error(`cannot answer a peer: ${messageOf(error)}`),
    });
  }

  static async start(options: DomainOptions, setting: DomainSetting): Promise<Domains> {
    const domains = new Domains(options, setting);
    const { peers, gates, territory, desk } = domains;
    await Promise.all(
      peers.flatMap(({ told, heard, tests }) => [told.load(), heard.load(), tests.load()]),
    );
    domains.port = await desk.listen(options.listen);
    const { log } = setting;
    const assessor = new Assessor({ ...setting, gates, peers, territory, wallClock: Date });
    const onError = (error: unknown): void =>
      log.error(`cannot store what crosses a border (${messageOf(causeOf(error))})`);
    domains.routines = [
      new Routine(ROUND_MS, () => gates.read(), onError),
      new Routine(ROUND_MS, (signal) => assessor.review(signal), onError),
      new Routine(ROUND_MS, () => domains.warn(), onError),
      ...peers.map((peer) => new Routine(ROUND_MS, (signal) => peer.catchUp(signal), onError)),
      ...options.peerings.flatMap(({ key, keyFile }) =>
        keyFile === undefined ? [] : followKeyFile(keyFile, key, log),
      ),
    ];
    log.info(`domain ${options.name} is listening for peers on port ${domains.port}`);
    return domains;
  }

  async stop(): Promise<void> {
    await Promise.all(this.peers.map(({ tests }) => tests.close()));
    const stopping = this.routines.map((routine) => routine.stop());
    for (const { line } of this.peers) line.close();
    await Promise.all([...stopping, this.desk.close()]);
  }

  view(limit: number): DomainsView {
    const notices = this.notices().sort(
      (a, b) =>
        Number(b.state === 'open') - Number(a.state === 'open') || (a.start < b.start ? 1 : -1),
    );
    return {
      domain: this.options.name,
      domains: this.peers.map((peer) => ({
        name: peer.name,
        station: labelOf(peer.peering.station),
        state: peer.failure === null ? 'up' : 'away',
        failure: peer.failure,
        lastHeard: peer.heardMs === undefined ? null : new Date(peer.heardMs).toISOString(),
        links: peer.links.map((link) => this.linkView(peer, link)),
        testGroups: [...(peer.peering.tests?.groups ?? [])],
        lastTest: peer.tests.all[0] ?? null,
      })),
      notices: notices.slice(0, limit),
    };
  }

  /** What peers have told us. */
  notices(): NoticeView[] {
    return this.peers.flatMap(({ name, heard }) =>
      [...heard.notices.values()].map((notice) => noticeView(name, notice)),
    );
  }

  overview(): NonNullable<Overview['peering']> {
    const open = this.notices().filter(({ state }) => state === 'open');
    return { domain: this.options.name, openCount: open.length, open: open.slice(-LISTED_OPEN) };
  }

  metrics(): Metric[] {
    const open = this.notices().filter(({ state }) => state === 'open');
    return [
      {
        name: 'hpmm_peer_up',
        help: "Whether a peer's station answers.",
        samples: this.peers.map(({ name, failure }) => [{ peer: name }, Number(failure === null)]),
      },
      {
        name: 'hpmm_peer_notices_open',
        help: 'Open incidents that a peer has told of, by who has or may have the fault.',
        samples: this.peers.flatMap(({ name }) =>
          party.options.map((owner): [Record<string, string>, number] => [
            { peer: name, owner },
            open.filter(
              ({ peer, owners, suspects }) =>
                peer === name && (owners.length > 0 ? owners : suspects).includes(owner),
            ).length,
          ]),
        ),
      },
    ];
  }

  private answer(peer: Peer, request: PeerRequest): PeerReply | Promise<PeerReply> {
    switch (request.type) {
      case 'news':
        return {
          ...peer.told.page(request),
          wallMs: Date.now(),
          tests: peer.tests.outcomesAfter(request.lastTest),
          links: peer.links.map((link) => ({
            link,
            isWatched: this.gates.watching(link).length > 0,
          })),
        };
      case 'test':
        // Two tests at once would put two senders into one flow.
        return peer.tests.isUnderWay && 'group' in request.step
          ? { refusal: 'busy' }
          : peer.host.answer(request);
      case 'testify':
        return this.testify(peer, request);
    }
  }

  /** Only of flows that leave by a link to this peer, which has seen them or should have. */
  private testify({ links }: Peer, question: PeerRequestOf<'testify'>): PeerReplyTo<'testify'> {
    const nowMs = Math.round(this.setting.clock.now());
    const flows = [...new Set(question.flows)].flatMap((flow) => {
      const crossing = this.gates
        .crossingsOf(flow, links)
        .find((each) => isLeaving(each, this.territory));
      if (!crossing) return [];
      const spells = overlapping(crossing.spells, shifted(question, nowMs));
      spells.splice(MAX_TOLD_SPELLS / 2, spells.length - MAX_TOLD_SPELLS);
      return {
        flow,
        link: crossing.gate.link,
        isBeside: !crossing.reading.isOutgoing,
        spells: spells.map((spell) => shifted(spell, -nowMs)),
      };
    });
    return { flows };
  }

  private linkView({ theirLinks, heardMs }: Peer, link: Cidr): LinkView {
    const gates = this.gates.watching(link);
    const live = gates.flatMap(({ log, heardMs: readMs }) =>
      [...log.flows].filter(({ atMs, reading }) => readMs - atMs < AWAY_MS && !reading.isPaused),
    );
    const flows = [...new Set(live.map(({ reading }) => reading.flow))];
    const flowsOut = flows.filter((flow) =>
      this.gates.crossingsOf(flow, [link]).some((each) => isLeaving(each, this.territory)),
    ).length;
    const theirs = theirLinks.find((each) => each.link === link);
    const peerEnd = theirs ? (theirs.isWatched ? 'watched' : 'unwatched') : 'unlisted';
    return {
      link,
      gates: gates.map(({ agent }) => agent),
      peerEnd: heardMs === undefined ? null : peerEnd,
      flowsIn: flows.length - flowsOut,
      flowsOut,
    };
  }

  private warn(): void {
    const { store, directory, clock } = this.setting;
    for (const { name, failure, heardMs = this.startMs } of this.peers)
      if (failure !== null && Date.now() - heardMs > AWAY_MS)
        store.troubles.raise('peer-away', `The station of ${name}: ${failure}.`, 3 * ROUND_MS);
    for (const agent of directory.unaware(this.territory.borders, clock.now()))
      store.troubles.raise('border-unknown', `${agent} lacks a --border.`, 3 * ROUND_MS);
  }
}

const MIRROR: Record<Party, Party> = { ours: 'peer', border: 'border', peer: 'ours' };

function noticeView(peer: string, notice: Notice): NoticeView {
  const mirrored = (parties: Party[]): Party[] =>
    party.options.filter((each) => parties.includes(MIRROR[each]));
  return {
    ...notice,
    peer,
    direction: notice.direction === 'in' ? 'out' : 'in',
    flows: notice.flows.map(flowOf),
    owners: mirrored(notice.owners),
    suspects: mirrored(notice.suspects),
  };
}
