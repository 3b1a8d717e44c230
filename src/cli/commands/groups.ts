/** The commands by what they are for, as `hpmm --help` lists them. The main job comes first. */
export const GROUPS: Record<string, readonly string[]> = {
  'Locate faults': ['agent', 'station', 'incidents', 'analyze', 'demo'],
  'Set up': ['keygen', 'doctor', 'completion'],
  'See the network': ['trees', 'map', 'flows', 'agents', 'warnings', 'coverage', 'domains'],
  'Follow an incident up': [
    'acknowledge',
    'ping',
    'traceroute',
    'mtrace',
    'lookup',
    'traces',
    'replay',
  ],
  Measure: ['test', 'tests', 'matrix', 'test-border', 'poll', 'gre', 'infer', 'sim'],
  'Keep a station': ['forget', 'revoke', 'backup', 'restore'],
};
