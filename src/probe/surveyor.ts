/** Asks routers what a station wants to know for its map. */
import type { Reply, ReplyTo, Request } from '../hierarchy/messages.ts';
import { BOUNDLESS, isInside } from '../hierarchy/territory.ts';
import { familyOf, isRoutedHost } from '../packet/address.ts';
import { encodeMrinfoQuery } from '../packet/mrinfo.ts';
import type { Log } from '../system/log.ts';
import { messageOf } from '../system/problem.ts';
import type { ProbePermits } from './diagnostics/permits.ts';
import { adjacenciesOf } from './mrinfo-answer.ts';
import { Pacer, pollUntil } from './pace.ts';
import { Prober } from './prober.ts';
import { type Route, routeTo } from './route.ts';
import { ProbeSocket } from './socket.ts';

/** Whatever the permit allows, so that the map leaves most of it to people. */
const PACKETS = { perSecond: 5, burst: 5 };
const TRIES = 2;
/** For a turn to send, for an answer, and for the rest of an answer. All tries fit a request's 2 s. */
const WAIT_MS = { turn: 300, answer: 500, rest: 100 };
const MRINFO_TTL = 64;
const MOST_RECEIVED = 256;

export class Surveyor {
  private readonly pacer = new Pacer(PACKETS.perSecond, PACKETS.burst);

  constructor(
    private readonly permits: ProbePermits,
    private readonly log: Log,
    private readonly territory = BOUNDLESS,
  ) {}

  /** None to a request that is not for it. */
  answer(request: Request): Promise<Reply> | undefined {
    if (request.type === 'survey-mrinfo') {
      return this.askRouter(request.router).catch((error: unknown) => {
        this.log.debug(`cannot send mrinfo to ${request.router}: ${messageOf(error)}`);
        return { hasAsked: false, adjacencies: [] };
      });
    }
    return request.type === 'survey-gateways' ? this.probeGateways(request.addresses) : undefined;
  }

  close(): void {
    this.pacer.close();
  }

  private async askRouter(router: string): Promise<ReplyTo<'survey-mrinfo'>> {
    if (familyOf(router) !== 4 || !this.permittedRouteTo(router))
      return { hasAsked: false, adjacencies: [] };
    const socket = new ProbeSocket(4, 'igmp', {});
    const received: { from: string; bytes: Buffer }[] = [];
    const isAnswered = (): boolean => {
      for (const arrival of socket.take())
        if (arrival.type === 'datagram' && received.length < MOST_RECEIVED) received.push(arrival);
      return adjacenciesOf(router, received).length > 0;
    };
    try {
      let tries = 0;
      for (; tries < TRIES && !isAnswered() && (await this.turn()); tries++) {
        // Given an interface, Linux takes IGMP's destination to be on that link.
        const to = { address: router, port: 0, ttl: MRINFO_TTL, interfaceIndex: 0 };
        socket.send(encodeMrinfoQuery(), to);
        await pollUntil(isAnswered, WAIT_MS.answer);
      }
      if (isAnswered()) await pollUntil(() => !isAnswered(), WAIT_MS.rest);
      const adjacencies = adjacenciesOf(router, received);
      this.log.debug(`mrinfo to ${router}: ${adjacencies.length} adjacencies`);
      return { hasAsked: tries > 0, adjacencies };
    } finally {
      socket.close();
    }
  }

  /** A probe with a TTL of 1 gets no further than the gateway. If its target answers, that is the gateway. */
  private async probeGateways(addresses: readonly string[]): Promise<ReplyTo<'survey-gateways'>> {
    const prober = new Prober();
    const probe = async (address: string): Promise<{ address: string; gateway: string }[]> => {
      const { gateway, interfaceIndex = 0 } = this.permittedRouteTo(address) ?? {};
      if (gateway === undefined || !isRoutedHost(gateway) || !(await this.turn())) return [];
      const sent = prober.send(address, 1, interfaceIndex);
      await pollUntil(() => {
        prober.read();
        return sent.answer !== undefined;
      }, WAIT_MS.answer);
      const isOwned = sent.answer?.type === 'refused' && sent.answer.from === address;
      return isOwned ? [{ address, gateway }] : [];
    };
    const results = await Promise.allSettled(addresses.map(probe));
    prober.close();
    return { owned: results.flatMap((each) => (each.status === 'fulfilled' ? each.value : [])) };
  }

  private permittedRouteTo(address: string): Route | undefined {
    const isPermitted =
      isRoutedHost(address) &&
      isInside(address, this.territory) &&
      this.permits.objectionTo(address) === undefined;
    return isPermitted ? routeTo(address) : undefined;
  }

  private async turn(): Promise<boolean> {
    const deadlineMs = performance.now() + WAIT_MS.turn;
    return (await this.pacer.turn(deadlineMs)) && this.permits.pacer.turn(deadlineMs);
  }
}
