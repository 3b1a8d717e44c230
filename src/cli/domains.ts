import { countText, namesText } from '../report/sentences.ts';
import type { DomainsView, LinkView, NoticeView, PeerView } from '../station/domains/views.ts';
import { crossingText, hitText, ownerText, peerEndText } from '../station/domains/words.ts';
import { MAX_PAGE } from '../station/views.ts';
import { printable } from '../system/text.ts';
import { durationText, timeText } from '../system/units.ts';
import { type Column, show, table } from './output.ts';
import { wholeNumber } from './parsers.ts';
import { askFor } from './question.ts';
import type { Settings } from './settings.ts';
import { borderTestText } from './test-border.ts';

const LINKS: Column<PeerView & LinkView>[] = [
  { title: 'PEER', cell: ({ name }) => name },
  { title: 'STATION', cell: ({ station }) => station },
  { title: 'STATE', cell: ({ state }) => (state === 'up' ? state : 'AWAY') },
  { title: 'BORDER LINK', cell: ({ link }) => link },
  { title: 'OUR END', cell: ({ gates }) => namesText(gates) || 'no agent' },
  { title: 'THEIR END', cell: peerEndText },
  { title: 'FLOWS IN', cell: ({ flowsIn }) => countText(flowsIn), isNumeric: true },
  { title: 'OUT', cell: ({ flowsOut }) => countText(flowsOut), isNumeric: true },
];

const NOTICES: Column<NoticeView>[] = [
  { title: 'START (UTC)', cell: ({ start }) => timeText(start) },
  { title: 'STATE', cell: ({ state }) => (state === 'open' ? 'OPEN' : state) },
  {
    title: 'FOR',
    cell: ({ start, end }) =>
      durationText(Math.max((end ? Date.parse(end) : Date.now()) - Date.parse(start), 0)),
    isNumeric: true,
  },
  { title: 'KIND', cell: ({ kind }) => kind },
  { title: 'OWNER', cell: ownerText },
  { title: 'PACKETS', cell: hitText },
  { title: 'FLOWS', cell: crossingText },
  { title: 'LINK', cell: ({ link }) => link ?? '-' },
];

export async function run(settings: Settings): Promise<number> {
  const query = { limit: settings.required('limit', wholeNumber(1, MAX_PAGE)) };
  const view = await askFor<DomainsView>(settings, 'domains', { path: 'domains', query });
  show(settings, view, domainsText);
  return 0;
}

function domainsText({ domains, notices }: DomainsView): string {
  if (domains.length === 0) return 'This station has no peer. See --peer in hpmm station --help.';
  return [
    table(
      LINKS,
      domains.flatMap((peer) => peer.links.map((link) => ({ ...peer, ...link }))),
    ),
    ...domains.flatMap(({ name, failure, lastHeard }) => {
      const since = lastHeard ? ` since ${timeText(lastHeard)} UTC` : '';
      return failure ? printable(`No word from ${name}${since}: ${failure}.`) : [];
    }),
    ...domains.flatMap(({ name, lastTest: test }) =>
      test?.state === 'done'
        ? [
            `The border with ${name} was last tested at ${timeText(test.start)} UTC, by ${test.by === 'us' ? 'us' : name}:`,
            borderTestText(test),
          ]
        : [],
    ),
    ...(notices.length > 0
      ? ['Peers have told of these faults:', table(NOTICES, notices)]
      : ['No peer has told of a fault.']),
  ].join('\n\n');
}
