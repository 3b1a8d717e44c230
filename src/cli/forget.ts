import { printable } from '../system/text.ts';
import { show } from './output.ts';
import { call } from './question.ts';
import type { Settings } from './settings.ts';

export async function run(settings: Settings): Promise<number> {
  const [name = ''] = settings.operands;
  const response = await call(settings, {
    path: `agents/${encodeURIComponent(name)}`,
    method: 'DELETE',
  });
  show(settings, (await response.json()) as { closed: number }, ({ closed }) =>
    printable(
      `The station has forgotten ${name}${closed > 0 ? `, and closed ${closed} of its incidents` : ''}.`,
    ),
  );
  return 0;
}
