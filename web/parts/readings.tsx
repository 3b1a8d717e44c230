/** Rate, loss and jitter. The station fetches them from the agents of the rows that are shown. */
import type { ComponentChildren } from 'preact';
import { keyOf } from '../../src/packet/flow.ts';
import { bitRateText, countText, percentText } from '../../src/report/sentences.ts';
import type { ReadingView } from '../../src/station/views.ts';
import { useAnswer, useSituation } from '../station.ts';
import { Icon } from './icon.tsx';
import type { Column } from './table.tsx';

const READ_MS = 2000;

type Figures = NonNullable<ReadingView['figures']>;

/** `subjectOf` gives the agent and the flow that a row is about. None stands for any. */
export function useReadingColumns<Row>(
  wanted: { agent?: string[]; flow?: string[] },
  subjectOf: (row: Row) => { agent?: string; flow?: string },
): Column<Row>[] {
  const { origin } = useSituation();
  const isWanted = origin !== 'journals' && Object.values(wanted).every(({ length }) => length > 0);
  const { answer } = useAnswer<{ readings: ReadingView[] }>(
    isWanted ? 'readings' : undefined,
    wanted,
    READ_MS,
  );
  if (origin === 'journals') return [];

  const cell =
    (show: (figures: Figures) => ComponentChildren, instead = '–') =>
    (row: Row) => {
      const { agent, flow } = subjectOf(row);
      const reading = answer?.readings.find(
        (each) =>
          (agent ?? each.agent) === each.agent &&
          flow === (each.flow ? keyOf(each.flow) : undefined),
      );
      return reading?.figures ? (
        show(reading.figures)
      ) : (
        <span class="soft">{reading ? instead : '…'}</span>
      );
    };
  const unknown = (why: string): ComponentChildren => (
    <span class="soft" title={why}>
      –
    </span>
  );
  const uncounted = unknown('The payload has no sequence numbers. Agents still locate its loss.');
  return [
    {
      title: 'Rate',
      isNumeric: true,
      cell: cell(({ bitsPerSecond }) => bitRateText(bitsPerSecond), 'no answer'),
    },
    {
      title: 'Packets/s',
      isNumeric: true,
      isExtra: true,
      cell: cell(({ packetsPerSecond }) => countText(Math.round(packetsPerSecond))),
    },
    {
      title: origin === 'live' ? 'Loss now' : 'Loss',
      isNumeric: true,
      cell: cell(({ lost, lostShare }) => {
        if (lostShare === null)
          return lost === null ? uncounted : unknown('No packets since the last look');
        return lostShare === 0 ? (
          '0%'
        ) : (
          <span class="state warning">
            <Icon name="warning" />
            {percentText(lostShare)}
          </span>
        );
      }),
    },
    {
      title: 'Lost in all',
      isNumeric: true,
      isExtra: true,
      cell: cell(({ lost }) => (lost === null ? uncounted : countText(lost))),
    },
    {
      title: 'Jitter',
      isNumeric: true,
      cell: cell(({ jitterMs }) =>
        jitterMs === null ? unknown('Only RTP has it') : `${jitterMs.toFixed(2)} ms`,
      ),
    },
  ];
}
