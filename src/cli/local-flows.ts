/** `hpmm flows -i`: the table of `hpmm analyze`, live. */
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Tapping } from '../capture/tapping.ts';
import { Concerns } from '../detect/concerns.ts';
import { figuresOf, type FlowFigures } from '../detect/figures.ts';
import { MAX_FLOWS } from '../detect/limits.ts';
import { Observer } from '../detect/observer.ts';
import type { Warning } from '../report/warning.ts';
import { WarningBook } from '../report/warnings.ts';
import { Clock } from '../system/clock.ts';
import { createLog } from '../system/log.ts';
import { naturally } from '../system/text.ts';
import { flowTable } from './flow-table.ts';
import { show } from './output.ts';
import { duration } from './parsers.ts';
import type { Settings } from './settings.ts';
import { tappingOptions } from './tapping-options.ts';
import { warningList } from './warning-list.ts';

const REVIEW_MS = 100;
const REVIEWS_PER_SCREEN = 10;
const UNATTENDED_MS = 5000;
const SCREEN = { enter: '\u001b[?1049h', clear: '\u001b[H\u001b[J', leave: '\u001b[?1049l' };

interface View {
  flows: (FlowFigures & { interface: string; direction: 'in' | 'out' })[];
  warnings: Warning[];
}

export async function run(settings: Settings): Promise<number> {
  const isWatched = process.stdout.isTTY && !settings.flag('json');
  const durationMs =
    settings.optional('duration', duration) ?? (isWatched ? Infinity : UNATTENDED_MS);
  const options = tappingOptions(settings);
  const [clock, observer, warnings] = [
    new Clock(),
    // With no tree to join, a flow costs little, and a look of a few seconds should list all.
    new Observer({ ...options, flowsOnSight: MAX_FLOWS }),
    new WarningBook(hostname()),
  ];
  const tapping = new Tapping(
    options,
    (name) => observer.tap(name, clock.now()),
    clock,
    createLog(isWatched ? 'error' : 'info'),
  );
  const look = (): View => {
    warnings.enter(new Concerns(observer).list(clock.now()), Date.now());
    return { flows: flowsOf(observer), warnings: warnings.current };
  };

  await tapping.start();
  tapping.announce();
  let endMs = clock.now() + durationMs;
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => (endMs = 0));
  if (isWatched) process.stdout.write(SCREEN.enter);
  let restMs = 0;
  for (let reviews = 0; clock.now() < endMs; reviews++) {
    for (const dueMs = clock.now() + REVIEW_MS; clock.now() < dueMs; restMs = tapping.poll()) {
      await sleep(restMs);
      if (clock.hasStepped()) tapping.distrust();
    }
    observer.review();
    if (isWatched && reviews % REVIEWS_PER_SCREEN === 0) {
      process.stdout.write(
        SCREEN.clear +
          textOf(look())
            .split('\n')
            .slice(0, process.stdout.rows || Infinity)
            .join('\n'),
      );
    }
  }
  if (isWatched) process.stdout.write(SCREEN.leave);
  tapping.close();
  show(settings, look(), textOf);
  return 0;
}

function flowsOf(observer: Observer): View['flows'] {
  return observer
    .watches()
    .sort((a, b) => naturally(a.key, b.key) || naturally(a.tap.name, b.tap.name))
    .map((watch) => ({
      ...figuresOf(watch, observer),
      interface: watch.tap.name,
      direction: watch.tap.outgoing ? 'out' : 'in',
    }));
}

function textOf({ flows, warnings }: View): string {
  const tap = {
    title: 'TAP',
    cell: (flow: View['flows'][number]) => `${flow.interface} ${flow.direction}`,
  };
  const none =
    'No multicast flow is seen. A switch that snoops sends only what is joined: try --join GROUP.';
  return [
    flows.length > 0 ? flowTable(flows, [tap]) : none,
    ...(warnings.length > 0 ? [warningList(warnings)] : []),
  ].join('\n\n');
}
