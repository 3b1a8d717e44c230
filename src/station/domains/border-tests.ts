/** Tests each link to one peer in both directions, between an agent at either end. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../http/refusal.ts';
import { type Cidr, familyOf, hostOf, isInSubnet } from '../../packet/address.ts';
import { flowText, namesText } from '../../report/sentences.ts';
import { type Database, read } from '../../system/database.ts';
import { messageOf } from '../../system/problem.ts';
import { durationText } from '../../system/units.ts';
import type { Ask } from '../ask.ts';
import { realFlowOn } from '../tests/real-flows.ts';
import { TestRun } from '../tests/run.ts';
import { testSpec } from '../tests/views.ts';
import { newToken } from './notices.ts';
import type { Peer } from './peer.ts';
import { type EndReply, type EndRequest, TestEnd } from './test-end.ts';
import type { HostSetting } from './test-host.ts';
import { MAX_OUTCOMES, type Outcome, type StepRefusal } from './test-messages.ts';
import type { BorderTest, BorderTestSpec } from './views.ts';

/** What a run calls the two ends. No agent can have these names. */
const [OURS, THEIRS] = ['our end', 'their end'];

interface Kept {
  test: BorderTest;
  /** What the peer calls it. The operator's own id is free text. */
  token: string;
}

export class BorderTests {
  /** Oldest first. */
  private ours: Kept[] = [];
  private theirs: Outcome[] = [];
  private underWay: { ended: Promise<void>; run?: TestRun } | undefined;
  private isClosing = false;

  constructor(
    private readonly peer: Pick<Peer, 'name' | 'peering' | 'line'>,
    private readonly database: Database,
    private readonly setting: HostSetting,
  ) {}

  async load(): Promise<void> {
    const kept = await read<{ ours: Kept[]; theirs: Outcome[] }>(this.database, this.key);
    Object.assign(this, kept);
  }

  /** Ours and the peer's, newest first. */
  get all(): BorderTest[] {
    const theirs = this.theirs.map((each) => mirrored(each, this.peer.name));
    return [...this.ours.map(({ test }) => test), ...theirs].sort((a, b) =>
      a.start < b.start ? 1 : -1,
    );
  }

  get isUnderWay(): boolean {
    return this.underWay !== undefined;
  }

  /** The last that the peer has told of. */
  get lastHeard(): string | null {
    return this.theirs.at(-1)?.id ?? null;
  }

  /** What the peer is told of our tests since the one that it knows. Receivers further in stay out of it. */
  outcomesAfter(known: string | null): Outcome[] {
    const done = this.ours.filter(({ test }) => test.state === 'done');
    return done
      .slice(done.findIndex(({ token }) => token === known) + 1)
      .map(({ test, token }) => ({
        id: token,
        start: test.start,
        results: test.results.filter(({ isInner }) => !isInner),
      }));
  }

  async take(outcomes: readonly Outcome[]): Promise<void> {
    if (outcomes.length === 0) return;
    const byId = new Map([...this.theirs, ...outcomes].map((each) => [each.id, each]));
    this.theirs = [...byId.values()].slice(-MAX_OUTCOMES);
    await this.save();
  }

  /** To begin one again does nothing. */
  begin(id: string, spec: BorderTestSpec): BorderTest {
    const known = this.ours.find(({ test }) => test.id === id);
    if (known) return known.test;
    const { name } = this.peer;
    if (this.underWay)
      throw new Refusal(409, `the border with ${name} is being tested; wait for that to end`);
    const groups = this.groupsFor(spec);
    const start = new Date().toISOString();
    const test: BorderTest = {
      id,
      peer: name,
      by: 'us',
      state: 'running',
      start,
      results: [],
      failures: [],
    };
    const kept = { test, token: newToken() };
    this.ours = [...this.ours, kept].slice(-MAX_OUTCOMES);
    this.underWay = { ended: this.perform(kept, spec, groups) };
    return test;
  }

  async close(): Promise<void> {
    this.isClosing = true;
    this.underWay?.run?.stop();
    await this.underWay?.ended;
  }

  private get key(): string {
    return `peer1/${this.peer.name}/tests`;
  }

  private save(): Promise<void> {
    const ours = this.ours.filter(({ test }) => test.state === 'done');
    return this.database.put(this.key, { ours, theirs: this.theirs });
  }

  /** The group for each link that has one of its family. Throws if the test can't be had. */
  private groupsFor({ group, to }: BorderTestSpec): Map<Cidr, string> {
    const { name, links, tests } = this.peer.peering;
    const { directory, clock } = this.setting;
    const agreed = tests?.groups ?? [];
    if (agreed.length === 0)
      throw new Refusal(
        409,
        `no test group is agreed with ${name}; give both stations --peer-test-group`,
      );
    if (group && !agreed.some((prefix) => isInSubnet(group, prefix)))
      throw new Refusal(
        409,
        `${group} is not agreed with ${name}; choose one in ${namesText(agreed)}`,
      );
    const unknown = to.filter((agent) => !directory.contactOf(agent));
    if (unknown.length > 0)
      throw new Refusal(404, `there is no agent ${namesText(unknown)}; see hpmm agents`);
    const groups = new Map<Cidr, string>();
    for (const link of links) {
      const fit = (group ? [group] : agreed.map(hostOf)).find(
        (each) => familyOf(each) === familyOf(link),
      );
      const real = fit && realFlowOn(fit, directory, clock.now());
      if (real)
        throw new Refusal(
          409,
          `${real.group} carries real traffic (${flowText(real)}); choose another group`,
        );
      if (fit) groups.set(link, fit);
    }
    if (groups.size === 0)
      throw new Refusal(
        409,
        `no link to ${name} is of the group's IP version; choose another group`,
      );
    return groups;
  }

  /** One link at a time, so that an agent on several is in one test at a time. */
  private async perform(
    kept: Kept,
    spec: BorderTestSpec,
    groups: Map<Cidr, string>,
  ): Promise<void> {
    await Promise.resolve();
    for (const [link, group] of groups) {
      if (this.isClosing) break;
      await this.testLink(kept, link, { ...spec, group }).catch((error: unknown) =>
        kept.test.failures.push({ link, reason: messageOf(error) }),
      );
    }
    kept.test.state = 'done';
    this.underWay = undefined;
    await this.save().catch((error: unknown) =>
      this.setting.log.error(`cannot store the test ${kept.test.id}: ${messageOf(error)}`),
    );
  }

  private async testLink(
    { test, token }: Kept,
    link: Cidr,
    { to, ...given }: BorderTestSpec,
  ): Promise<void> {
    const { gates, clock } = this.setting;
    const candidates = gates.forTests(link);
    if (candidates.length === 0)
      throw new Error('no agent of ours is on it; start one on a host or router there');
    const end = new TestEnd(link, candidates, this.setting.ask);
    const inner = to.filter((agent) => !candidates.some((gate) => gate.agent === agent));
    const ask = (name: string, request: EndRequest): Promise<EndReply | undefined> => {
      if (name === THEIRS) return this.askPeer(token, link, request);
      if (name !== OURS) return this.setting.ask(name, request);
      // Our stream has no business beyond the link.
      return end.ask(request.type === 'test-send' ? { ...request, ttl: 1 } : request);
    };
    const run = new TestRun(
      {
        id: `border.${token}`,
        spec: testSpec.parse({ ...given, from: ['ends'], ...(inner.length === 0 && { ttl: 1 }) }),
        audiences: new Map([
          [OURS, [THEIRS]],
          [THEIRS, [OURS, ...inner]],
        ]),
        required: new Set([OURS, THEIRS, ...inner]),
        isDomestic: false,
      },
      { ask: ask as Ask, clock, wait: sleep },
    );
    if (this.underWay) this.underWay.run = run;
    const named = (text: string): string =>
      text.replaceAll(OURS, end.agent ?? OURS).replaceAll(THEIRS, this.peer.name);
    try {
      await run.start();
      await run.follow();
    } catch (error) {
      throw new Error(named(messageOf(error)), { cause: error });
    } finally {
      await run.end();
    }
    for (const result of run.results())
      test.results.push({
        ...result,
        from: named(result.from),
        to: named(result.to),
        note: result.note && named(result.note),
        link,
        direction: result.from === OURS ? 'out' : 'in',
        isInner: inner.includes(result.to),
      });
  }

  /** The line leaves out whatever a step has no field for. */
  private async askPeer(id: string, link: Cidr, step: EndRequest): Promise<EndReply> {
    const { refusal, limit, source, counts } = await this.peer.line.ask({
      type: 'test',
      id,
      link,
      step,
    });
    if (refusal) return { refusal: refusalText(refusal, limit) };
    if (step.type === 'test-send') {
      const isOnLink = source !== undefined && isInSubnet(source, link);
      return isOnLink ? { source } : { refusal: 'its sender is not on the link' };
    }
    if (step.type !== 'test-count') return {};
    if (!counts) throw new Error('it gives no counts');
    return { ...counts, trouble: counts.hasFailed ? 'it cannot send' : undefined };
  }
}

function refusalText(refusal: StepRefusal, limit = 0): string {
  const texts: Record<StepRefusal, string> = {
    'no-tests': 'it allows us no tests; its operator has to give --peer-test-group',
    group: 'the group is outside its --peer-test-group, or carries real traffic there',
    rate: `its --peer-test-rate is ${limit}`,
    duration: `its --peer-test-duration is ${durationText(limit)}`,
    size: `it sends at most ${limit} bytes`,
    link: 'the link is not in its --border',
    busy: 'another test has the link; wait for it to end',
    'no-agent': 'no agent of its own answers on the link',
    agent: "its agent refuses, by --allow tests or by its own limits; its station's log says which",
  };
  return texts[refusal];
}

function mirrored({ id, start, results }: Outcome, peer: string): BorderTest {
  return {
    id,
    peer,
    by: 'peer',
    state: 'done',
    start,
    failures: [],
    results: results.map((result) => ({
      ...result,
      ...(result.direction === 'out'
        ? { direction: 'in', from: peer, to: OURS }
        : { direction: 'out', from: OURS, to: peer }),
      isInner: false,
      note: null,
    })),
  };
}
