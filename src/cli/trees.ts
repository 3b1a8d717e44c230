import { askStation } from '../station/client.ts';
import { show } from './output.ts';
import { httpUrl } from './parsers.ts';
import type { Settings } from './settings.ts';
import { drawTrees } from './tree-drawing.ts';

export async function run(settings: Settings): Promise<number> {
  show(settings, await askStation(settings.required('url', httpUrl), 'trees'), ({ trees }) =>
    trees.length > 0 ? drawTrees(trees) : 'No agent sees any multicast flow.',
  );
  return 0;
}
