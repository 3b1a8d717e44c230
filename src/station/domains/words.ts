/** Whose fault it is, in words: the same in the terminal and the dashboard. */
import { countText, namedText, shareText } from '../../report/sentences.ts';
import type { Party } from './messages.ts';
import type { Attribution, LinkView, NoticeView } from './views.ts';

type Blame = Pick<Attribution, 'owners' | 'suspects' | 'peer'>;

/** As in `alpha`, `border + alpha`, `alpha (border?)` or `border or alpha`. */
export function ownerText({ owners, suspects, peer }: Blame): string {
  const names = (parties: Party[], between: string): string =>
    parties.map((party) => (party === 'peer' ? (peer ?? 'another domain') : party)).join(between);
  if (owners.length === 0) return names(suspects, ' or ');
  return names(owners, ' + ') + (suspects.length > 0 ? ` (${names(suspects, '?, ')}?)` : '');
}

/** As in `The fault is on the border link 192.0.2.0/30 with alpha.` */
export function attributionText(blame: Blame & Partial<Attribution>): string {
  const { owners, suspects, link, earlier = [], doubt } = blame;
  const peer = blame.peer ?? 'another domain';
  const places: Record<Party, string> = {
    ours: 'on our side',
    border: `on the border${link ? ` link ${link}` : ''} with ${peer}`,
    peer: `on the side of ${peer}`,
  };
  const list = (parties: Party[], between: string): string =>
    parties.map((party) => places[party]).join(between);
  const doubts: Record<NonNullable<Attribution['doubt']>, string> = {
    pending: 'The two ends of the border have yet to be compared.',
    'peer-away': `The station of ${peer} does not answer.`,
    'no-gate': 'No agent of ours watched the border link.',
    'no-peer-gate': `No agent of ${peer} has told how the flow left it.`,
    'no-crossing': 'The source is outside, and no agent sees the flow cross a border.',
    inconclusive: 'What the two ends of the border saw does not settle it.',
  };
  return [
    owners.length > 1 && `There are faults both ${list(owners, ' and ')}.`,
    owners.length === 1 && `The fault is ${list(owners, '')}.`,
    suspects.length > 0 &&
      `${owners.length > 0 ? 'There may be another' : 'The fault is'} ${list(suspects, ', or ')}.`,
    doubt && doubts[doubt],
    earlier.length > 0 && `Earlier damage was done ${list(earlier, ' and ')}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** None where the fault may be ours, and the incident's own place says what to check. */
export function nextCheck({ owners, suspects, peer }: Blame): string | undefined {
  const parties = owners.length > 0 ? owners : suspects;
  if (peer === null || parties.includes('ours')) return undefined;
  return parties.includes('border')
    ? `With the operator of ${peer}, check the counters, filters and optics at both ends of that link.`
    : `Ask the operator of ${peer}, whose station is told of it.`;
}

/** As in `239.1.1.1:5004 to beta`. */
export function crossingText({ flows, direction, peer }: NoticeView): string {
  const [first] = flows;
  const what = first && flows.length === 1 ? namedText(first) : `${countText(flows.length)} flows`;
  return `${what} ${direction === 'out' ? 'to' : 'from'} ${peer}`;
}

/** As in `108 of 1,099 (9.8%)`. */
export function hitText({ packets }: NoticeView): string {
  if (!packets?.hit) return '-';
  const { hit, expected } = packets;
  const share = shareText(hit, expected);
  return share ? `${countText(hit)} of ${countText(expected)} (${share})` : countText(hit);
}

export function peerEndText({ peerEnd }: LinkView): string {
  const texts = { watched: 'watched', unwatched: 'no agent', unlisted: 'not in its --border' };
  return peerEnd ? texts[peerEnd] : 'unknown';
}
