import { show } from './output.ts';
import { ask } from './question.ts';
import type { Settings } from './settings.ts';
import { drawTrees } from './tree-drawing.ts';

export async function run(settings: Settings): Promise<number> {
  show(settings, await ask(settings, 'trees'), ({ trees }) =>
    trees.length > 0 ? drawTrees(trees) : 'No agent sees any multicast flow.',
  );
  return 0;
}
