import { printable } from '../system/text.ts';
import { show } from './output.ts';
import { call } from './question.ts';
import type { Settings } from './settings.ts';

export async function run(settings: Settings): Promise<number> {
  const [name = ''] = settings.operands;
  const response = await call(settings, {
    path: `agents/${encodeURIComponent(name)}/revocation`,
    method: settings.flag('undo') ? 'DELETE' : 'PUT',
  });
  show(settings, (await response.json()) as { revoked: boolean }, ({ revoked }) =>
    printable(
      revoked
        ? `${name} is revoked at this station, and its agents will shun it. It still holds the network key: rotate that too.`
        : `${name} is admitted again.`,
    ),
  );
  return 0;
}
