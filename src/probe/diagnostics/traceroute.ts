/** UDP probes with a rising TTL, as RFC 4560 has them. */
import type { TracerouteOrder } from '../../hierarchy/diagnostic-orders.ts';
import { bytesOf, familyOf } from '../../packet/address.ts';
import { checksumOf } from '../../packet/checksum.ts';
import { codeOf } from '../../system/problem.ts';
import type { Arrival } from '../arrival.ts';
import type { Pacer } from '../pace.ts';
import { ProbeSocket } from '../socket.ts';
import type { Aim } from './aim.ts';
import type { Follower } from './operations.ts';
import { isTooBig, resultOf, type RoundTrip, roundTrip } from './round-trip.ts';

/** Just below the port of the traces that find parents. */
const OWN_PORTS = { first: 33_000, count: 400 };
const LAST_PORT = 65_535;
/** RFC 4560 reads this, like 0, as no limit. */
const ENDLESS_FAILURES = 255;

/**
 * Routers hash the ports to choose among equal paths, so a trace keeps its ports, and so does the next
 * to the same target. After a timeout the target's port moves on, for a probe may have no data by
 * which a late answer could be told from the next one's. It goes back once a router answers in time.
 */
export async function traceroute(
  order: TracerouteOrder,
  aim: Aim,
  pacer: Pacer,
  follower: Follower,
): Promise<void> {
  const socket = open(aim.address, order.source);
  try {
    socket.makeExact({ ...order, mayFragment: !order.dontFragment });
    const range = { socket, aim, pacer, timeoutMs: order.timeoutMs, signal: follower.signal };
    const bytes = Buffer.alloc(order.size);
    let [port, timeouts, failures] = [order.port, 0, 0];
    const isAnswer = (arrival: Arrival): boolean =>
      arrival.type !== 'datagram' &&
      arrival.to === aim.address &&
      arrival.detail?.error?.port === port;

    const probe = async (ttl: number): Promise<RoundTrip> => {
      const shot = { bytes, port, ttl, isAnswer };
      let trip = await roundTrip(range, shot);
      // An IPv6 router fragments nothing. It has now told this host to.
      if (trip.answer && isTooBig(trip.answer) && !order.dontFragment)
        trip = await roundTrip(range, shot);
      if (!trip.answer) port = ((order.port + timeouts++) % LAST_PORT) + 1;
      if (trip.answer?.type !== 'expired' || port === order.port) return trip;
      // That router may be on another of the paths.
      port = order.port;
      const again = await probe(ttl);
      return again.answer ? again : trip;
    };

    for (let hop = order.firstTtl; hop <= order.maxTtl; hop++) {
      const answers: Arrival[] = [];
      for (let number = 1; number <= order.probesPerHop; number++) {
        const trip = await probe(hop);
        follower.probed({ hop, number, ...resultOf(trip, ['expired', 'refused'], aim) });
        if (trip.answer) answers.push(trip.answer);
        failures = trip.answer ? 0 : failures + 1;
        if (failures > 0 && failures === order.maxFailures % ENDLESS_FAILURES) return;
      }
      if (isLastHop(answers)) return;
    }
  } finally {
    socket.close();
  }
}

function isLastHop(answers: readonly Arrival[]): boolean {
  const types = answers.map(({ type }) => type);
  return types.includes('refused') || (types.length > 0 && !types.includes('expired'));
}

function open(target: string, source: string | null): ProbeSocket {
  const local = source === null ? {} : { address: source };
  const port = OWN_PORTS.first + (checksumOf(bytesOf(target)) % OWN_PORTS.count);
  try {
    return new ProbeSocket(familyOf(target), 'udp', { ...local, port });
  } catch (error) {
    if (codeOf(error) !== 'EADDRINUSE') throw error;
    return new ProbeSocket(familyOf(target), 'udp', local);
  }
}
