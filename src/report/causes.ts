import type { Clue } from '../detect/clues.ts';
import type { Advice } from './incident.ts';
import { bitRateText, namedText, namesText } from './sentences.ts';

/** With their names, more flows might not fit into a cause's text. */
const MAX_NAMED = 3;

/** An incident's cause, from the evidence for it. */
export function causeFrom(clue: Clue): Advice {
  const [text, check] = wordsFor(clue);
  return { code: clue.code, text, check };
}

function wordsFor(clue: Clue): [text: string, check: string] {
  switch (clue.code) {
    case 'ttl-expired': {
      const { agent, ttl, rootTtl, shortBy } = clue;
      return [
        `The flow reaches ${agent} with TTL ${ttl}, which is too little for the routers on its way.`,
        `Raise the sender's multicast TTL to at least ${rootTtl + shortBy}. It is ${rootTtl} at the flow's first agent, and each router before that takes one more.`,
      ];
    }
    case 'not-forwarded':
      return [
        `The flow enters the router ${clue.agent} and never leaves it.`,
        `On ${clue.agent}, check that the route to the source points where the flow comes in (the reverse-path check, and rp_filter on Linux), then its multicast routes and filters.`,
      ];
    case 'no-querier':
      return [
        `The flow stopped ${clue.afterSeconds} s after the last membership report, on a link with no querier, so a snooping switch let the membership expire.`,
        'Enable an IGMP or MLD querier on that link, on its router or on a switch.',
      ];
    case 'mishandled-leave':
      return [
        `The flow stopped when ${clue.leaver} left the group, though ${clue.member} is still a member.`,
        'Turn off fast leave (immediate leave) on switch ports with more than one receiver behind them.',
      ];
    case 'two-forwarders':
      return [
        `Two devices forward the flow onto this link: ${clue.macs.join(' and ')}.`,
        'Check that they see each other as PIM neighbours and that nothing filters their asserts, or remove one static route.',
      ];
    case 'mtu':
      return [
        `Only large packets vanish: IP packets of up to ${clue.largestPassed} bytes pass, and those of ${clue.smallestLost} or more are lost.`,
        'Check the MTU of each interface and tunnel at this place, or have the source send smaller packets.',
      ];
    case 'microburst':
      return [
        `Packets are lost in bursts that peak at ${bitRateText(clue.peak)} over a millisecond, against a mean of ${bitRateText(clue.mean)}.`,
        'Check the output drops and the queue size at this place, or have the source pace its packets.',
      ];
    case 'not-running':
      return [
        `The host of ${clue.agent} is up, and no agent listens there. The flows may well be whole.`,
        `On ${clue.agent}, read the agent's log and start it again.`,
      ];
    case 'not-answering':
      return [
        `The agent ${clue.agent} does not answer, though its host or an agent beyond it does. The flows may well be whole.`,
        `On ${clue.agent}, check whether the agent hangs or is starved, and that no firewall blocks its port.`,
      ];
    case 'path-moved': {
      const { from, to, routers } = clue;
      const how =
        from === null ? 'another way' : `from ${to ?? 'elsewhere'}, and came from ${from}`;
      const length =
        routers === 0
          ? ''
          : ` Its TTL is ${Math.abs(routers)} ${routers > 0 ? 'lower' : 'higher'}.`;
      return [
        `The flow now comes ${how}.${length}`,
        'Check the route to the source at this place, and whether a link or a router on the old way has failed.',
      ];
    }
    case 'expected-flow':
      return expectedFlowWords(clue);
    case 'cut-above':
      return [
        `The flow's sequence numbers ran on through the silence, so the source kept sending and the way to ${clue.agent} was cut.`,
        `Check the path from the source to ${clue.agent}, or tap it nearer the source.`,
      ];
  }
}

function expectedFlowWords({
  flows,
  isKnown,
  seen,
  isJoined,
}: Extract<Clue, { code: 'expected-flow' }>): [text: string, check: string] {
  const named = namesText(flows.slice(0, MAX_NAMED).map(namedText), flows.length);
  const fact = `The configuration expects ${named}, and nothing arrives.`;
  const join = isJoined
    ? ''
    : ' No join for the group has been heard: if no receiver makes one, give the agent --join.';
  if (!seen) {
    const elsewhere = isKnown ? 'No agent has it.' : 'Whether other agents have it is not known.';
    return [
      `${fact} ${elsewhere}`,
      `Check that the sender runs, its group, port and TTL, and then its way here.${join}`,
    ];
  }
  const { agent, ttl, isAbove } = seen;
  return isAbove
    ? [
        `${fact} It gets as far as ${agent}, with TTL ${ttl}.`,
        `On ${agent} and the routers and switches below it, check the multicast routes, the filters and the TTL.${join}`,
      ]
    : [
        `${fact} It streams at ${agent}, which may not be on the way.`,
        `Follow the way from the source, and check the multicast routes, the filters and the TTL.${join}`,
      ];
}
