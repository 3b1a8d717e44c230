/** Made-up ICMP and ICMPv6 unreachables, as Ethernet frames. */
import { ipFrame, words } from '../../sim/frames.ts';

const ETHERNET_BYTES = 14;
export const START_MS = Date.UTC(2026, 0, 5, 10);

/** `router` tells `source` that its packet did not get to `destination`. Code 0 is "no route" in both families. */
export function unreachable({
  router = '198.18.2.1',
  source = '198.18.1.1',
  destination = '203.0.113.1',
  to = source,
  type = router.includes(':') ? 1 : 3,
  code = 0,
  protocol = 17,
  port = 443,
  transport = words(40_000, port, 8, 0),
} = {}) {
  const quoted = ipFrame(protocol, { source, group: destination, payload: transport });
  return ipFrame(router.includes(':') ? 58 : 1, {
    source: router,
    group: to,
    payload: Buffer.concat([words((type << 8) | code, 0, 0, 0), quoted.subarray(ETHERNET_BYTES)]),
  });
}

/** So many, evenly over that time. `fieldsOf` gets each one's number. */
export const unreachables = (count, seconds, fieldsOf, fromSecond = 0) =>
  Array.from({ length: count }, (_, at) => ({
    timeMs: START_MS + 1000 * (fromSecond + (at * seconds) / count),
    frame: unreachable(fieldsOf(at)),
  }));

/** Fifty hosts that try two hundred others. */
export const crowd = (at) => ({
  source: `198.18.1.${1 + (at % 50)}`,
  destination: `203.0.113.${1 + (at % 200)}`,
});

export const inOrder = (...lists) => lists.flat().sort((a, b) => a.timeMs - b.timeMs);
