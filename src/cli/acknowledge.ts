import { userInfo } from 'node:os';
import { incidentId } from '../report/incident.ts';
import { summaryOf } from '../report/summary.ts';
import type { IncidentView } from '../station/views.ts';
import { UsageProblem } from '../system/problem.ts';
import { printable } from '../system/text.ts';
import { show } from './output.ts';
import { call } from './question.ts';
import { type Settings, text } from './settings.ts';

export async function run(settings: Settings): Promise<number> {
  const [id = ''] = settings.operands;
  if (!incidentId.safeParse(id).success)
    throw new UsageProblem(`"${id}" is no incident's id; take one from hpmm incidents`);
  const path = `incidents/${id}/acknowledgement`;
  const response = settings.flag('undo')
    ? await call(settings, { path, method: 'DELETE' })
    : await call(settings, {
        path,
        method: 'PUT',
        body: {
          by: settings.optional('by', text) ?? userName(),
          note: settings.optional('note', text),
        },
      });
  show(settings, (await response.json()) as { incident: IncidentView }, ({ incident }) => {
    const by = incident.acknowledgement?.by;
    return printable(
      `${by ? `Acknowledged by ${by}` : 'No longer acknowledged'}: ${summaryOf(incident)}`,
    );
  });
  return 0;
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    throw new UsageProblem('this user has no name; say who you are with --by');
  }
}
