import { type Endpoint, labelOf } from '../../hierarchy/outbox.ts';
import type { NetworkKey } from '../../overlay/network-key.ts';
import type { Cidr } from '../../packet/address.ts';
import type { FlowKey } from '../../packet/flow.ts';
import type { Database } from '../../system/database.ts';
import { messageOf } from '../../system/problem.ts';
import { BorderTests } from './border-tests.ts';
import type { Line } from './line.ts';
import { NOTICES_A_PAGE, type PeerReplyTo } from './messages.ts';
import { Heard, MAX_NOTICES, Told } from './notices.ts';
import { shifted, type Span } from './spells.ts';
import { type HostSetting, TestHost, type TestPolicy } from './test-host.ts';

/** With a slower answer, the two sides' times can't be lined up. */
const MAX_TESTIMONY_MS = 1000;

/** What the operator has agreed to. */
export interface Peering {
  /** What the other station gives `--domain`. */
  name: string;
  station: Endpoint;
  key: NetworkKey;
  /** It is followed, so that the key can be rotated. */
  keyFile?: string;
  links: readonly Cidr[];
  tests?: TestPolicy;
}

export type Testimony = PeerReplyTo<'testify'>['flows'][number];

/** Another domain, as this station knows it. */
export class Peer {
  readonly name: string;
  readonly key: NetworkKey;
  readonly links: readonly Cidr[];
  readonly told: Told;
  readonly heard: Heard;
  /** The tests that we run, and our part in those that it runs. */
  readonly tests: BorderTests;
  readonly host: TestHost;
  /** Why it can't be reached. Null if it can. */
  failure: string | null = 'it has not been asked yet';
  /** By our wall clock. */
  heardMs: number | undefined;
  /** Add it to a time by the peer's wall clock, to get one by our steady clock. */
  offsetMs = 0;
  theirLinks: PeerReplyTo<'news'>['links'] = [];

  constructor(
    readonly peering: Peering,
    readonly line: Pick<Line, 'ask' | 'close'>,
    database: Database,
    private readonly setting: HostSetting,
  ) {
    ({ name: this.name, key: this.key, links: this.links } = peering);
    // The number in the prefix is the version of the records.
    this.told = new Told(database, `peer1/${this.name}/told/`);
    this.heard = new Heard(database, `peer1/${this.name}/heard/`);
    this.tests = new BorderTests(this, database, setting);
    this.host = new TestHost(peering, setting);
  }

  async catchUp(signal: AbortSignal): Promise<void> {
    const { heard, tests, line, name } = this;
    const { clock, log } = this.setting;
    for (let pages = 0; pages <= MAX_NOTICES / NOTICES_A_PAGE; pages++) {
      const news = await line
        .ask({ type: 'news', ...heard.cursor, lastTest: tests.lastHeard })
        .catch(messageOf);
      if (signal.aborted) return;
      if (typeof news === 'string') {
        this.failure = news;
        return;
      }
      if (this.failure !== null)
        log.info(`peering with ${name} at ${labelOf(this.peering.station)}`);
      this.failure = null;
      this.heardMs = Date.now();
      this.offsetMs = clock.now() - news.wallMs;
      this.theirLinks = news.links;
      await heard.take(news);
      await tests.take(news.tests);
      if (!news.hasMore) return;
    }
  }

  /** How flows fared at its end of the border, on our steady clock. None if it doesn't answer. */
  async testimonyOn(flows: FlowKey[], span: Span): Promise<Testimony[] | undefined> {
    if (this.failure !== null) return undefined;
    const askedMs = this.setting.clock.now();
    const [fromMs, toMs] = [Math.floor(span.fromMs - askedMs), Math.ceil(span.toMs - askedMs)];
    const reply = await this.line
      .ask({ type: 'testify', flows, fromMs, toMs })
      .catch(() => undefined);
    const nowMs = this.setting.clock.now();
    if (!reply || nowMs - askedMs > MAX_TESTIMONY_MS) return undefined;
    const thenMs = Math.round((askedMs + nowMs) / 2);
    return reply.flows
      .filter(({ link }) => this.links.includes(link))
      .map((each) => ({ ...each, spells: each.spells.map((spell) => shifted(spell, thenMs)) }));
  }
}
