import { analyze } from '../analyze/analyze.ts';
import type { Analysis, CaptureView, ControlView } from '../analyze/results.ts';
import { countText, groupText, namesText, packetsText } from '../report/sentences.ts';
import { printable } from '../system/text.ts';
import { asTableOf } from './as-table.ts';
import { flowTable } from './flow-table.ts';
import { groupRules } from './group-rules.ts';
import { exitStatusFor, incidentTable } from './incident-table.ts';
import { show } from './output.ts';
import { Progress } from './progress.ts';
import type { Settings } from './settings.ts';
import { drawTrees } from './tree-drawing.ts';
import { durationText, shortTimeText, timeText } from '../system/units.ts';
import { unreachableTable } from './unreachable-table.ts';
import { warningList } from './warning-list.ts';

export async function run(settings: Settings): Promise<number> {
  const rules = groupRules(settings);
  const asTable = await asTableOf(settings);
  const venue = settings.flag('serve')
    ? await (await import('./serve.ts')).Venue.of(settings)
    : undefined;
  const chronicle = venue && new (await import('../analyze/chronicle.ts')).Chronicle();
  const progress = new Progress();
  const analysis = await analyze(settings.operands, {
    watchesLinkLocal: settings.flag('link-local'),
    rules,
    asTable,
    chronicle,
    onProgress: (bytes, share) => progress.show(bytes, share),
  }).finally(() => progress.clear());
  show(settings, analysis, textOf);
  if (venue && chronicle) {
    const { createRecordedApi } = await import('../station/recorded.ts');
    await venue.stay(await createRecordedApi(chronicle.records(analysis), venue.security));
  }
  return exitStatusFor(analysis.incidents, settings);
}

function textOf({ captures, trees, incidents, warnings }: Analysis): string {
  const shared = trees.filter(({ nodes }) => nodes.length > 1);
  const endMs = Math.max(...captures.map(({ end }) => (end === null ? 0 : Date.parse(end))));
  const parts = [
    ...captures.flatMap(captureParts),
    drawTrees(shared),
    trees.length > 0 ? incidentTable(incidents, endMs) : '',
    warningList(warnings),
  ];
  return parts.filter((part) => part !== '').join('\n\n');
}

function captureParts({
  name,
  packets,
  start,
  end,
  clockOffsetMs,
  flows,
  control,
  unreachables,
}: CaptureView): string[] {
  const span =
    start && end
      ? ` over ${shortTimeText(Date.parse(end) - Date.parse(start))} from ${timeText(start)} UTC`
      : '';
  const clock =
    Math.abs(clockOffsetMs) < 1000
      ? ''
      : `; its own clock is ${durationText(Math.abs(clockOffsetMs))} ${clockOffsetMs > 0 ? 'behind' : 'ahead'}`;
  return [
    printable(`${name}: ${packetsText(packets)}${span}${clock}`),
    flows.length > 0 ? flowTable(flows) : '',
    [...controlLines(control)].map(printable).join('\n'),
    unreachableTable(unreachables),
  ];
}

function* controlLines(control: ControlView): Generator<string> {
  for (const protocol of ['igmp', 'mld', 'pim'] as const) {
    const counts = Object.entries(control[protocol]).map(
      ([type, count]) => `${type} ${countText(count)}`,
    );
    if (counts.length > 0) yield `${protocol.toUpperCase()} messages: ${counts.join(', ')}`;
  }
  const { queriers, routers, members, sessions, rtcp } = control;
  if (rtcp > 0) yield `RTCP packets: ${countText(rtcp)}`;
  const lists = {
    Queriers: queriers.map(({ address, version }) => `${address} (version ${version})`),
    'PIM routers': routers,
    'Joined at the end': members.map(
      ({ group, addresses }) => `${group} (${namesText(addresses)})`,
    ),
    Announced: sessions.map((session) => `${groupText(session)} (${session.name})`),
  };
  for (const [title, items] of Object.entries(lists))
    if (items.length > 0) yield `${title}: ${namesText(items)}`;
}
