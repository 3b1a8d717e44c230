import { STATION_HTTP_PORT, STATION_PORT } from '../../overlay/ports.ts';
import type { Option } from '../settings.ts';
import type { Command } from './command.ts';
import { peering } from './domains.ts';
import { asTable, daemon, exposure } from './shared-options.ts';

function receiver(help: string): Option {
  return { kind: 'many', help: `Notify ${help} (repeatable)`, isSecret: true };
}

export const STATION: Command = {
  name: 'station',
  summary: 'Collect incidents from agents, and serve them',
  options: {
    ...daemon,
    listen: { kind: 'one', help: '[HOST]:PORT for agents', default: `:${STATION_PORT}` },
    http: {
      kind: 'one',
      help: 'HOST:PORT for the dashboard and the API',
      default: `127.0.0.1:${STATION_HTTP_PORT}`,
    },
    ...exposure,
    alertmanager: receiver('the Alertmanager at this URL'),
    webhook: receiver('this URL, with JSON'),
    syslog: receiver('udp://HOST[:PORT], or by tcp or tls'),
    snmp: receiver('snmp://COMMUNITY@HOST or snmp3://USER:PASSWORD@HOST'),
    retention: {
      kind: 'one',
      help: 'Delete cleared incidents after this long, such as 90d',
      default: 'forever',
    },
    'as-table': asTable,
    ...peering,
  },
  load: () => import('../station.ts'),
};
