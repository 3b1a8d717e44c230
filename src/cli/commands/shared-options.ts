/** The options that several commands take. */
import { BACK_ENDS } from '../../capture/capture.ts';
import { STATION_HTTP_PORT } from '../../overlay/ports.ts';
import type { Option } from '../settings.ts';

export const json: Option = { kind: 'flag', help: 'Print one JSON object' };
export const failOnIncident: Option = { kind: 'flag', help: 'Exit with status 1 if any is listed' };

export const linkLocal: Option = { kind: 'flag', help: 'Count link-local groups as flows' };

export const asTable: Option = {
  kind: 'one',
  help: 'Prefix table or MMDB file, to group ICMP unreachables by AS',
};

export const tapping: Record<string, Option> = {
  join: { kind: 'many', help: '[SOURCE@]GROUP to join on the tapped interfaces (repeatable)' },
  capture: {
    kind: 'one',
    help: BACK_ENDS.join(' or '),
    default: process.platform === 'linux' ? 'ring' : 'pcap',
  },
  tunnels: { kind: 'flag', help: 'Also read mirrors that arrive in GRE, ERSPAN or VXLAN' },
  'link-local': linkLocal,
};

export const daemon: Record<string, Option> = {
  'key-file': { kind: 'one', help: 'File with the network key (required)' },
  data: { kind: 'one', help: 'Data folder, made if missing (required)' },
  'log-level': { kind: 'one', help: 'debug, info, warn or error', default: 'info' },
};

export const exposure: Record<string, Option> = {
  'token-file': {
    kind: 'one',
    help: 'File with the token that HTTP requests need (default: one is made, beyond loopback)',
  },
  'tls-cert': { kind: 'one', help: 'Serve HTTPS with this PEM certificate' },
  'tls-key': { kind: 'one', help: 'Its PEM key' },
  'public-url': {
    kind: 'many',
    help: 'A URL that it is reached by, for links and the Host check (repeatable)',
  },
};

export const serving: Record<string, Option> = {
  serve: { kind: 'flag', help: 'Show it in the dashboard too, until Ctrl-C' },
  http: {
    kind: 'one',
    help: `HOST:PORT for that (default: 127.0.0.1:${STATION_HTTP_PORT}, if free)`,
  },
  ...exposure,
};

export const question: Record<string, Option> = {
  url: {
    kind: 'one',
    help: "The station's HTTP address",
    default: `http://127.0.0.1:${STATION_HTTP_PORT}`,
  },
  'token-file': { kind: 'one', help: "File with the station's token, if it needs one" },
  json,
};
