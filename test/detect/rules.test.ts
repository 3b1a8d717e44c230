import fc from 'fast-check';
import ipaddr from 'ipaddr.js';
import { expect, test } from 'vitest';
import { udpFrame } from '../../sim/frames.ts';
import { decoded } from '../../sim/virtual/streams.ts';
import { Rules } from '../../src/detect/rules.ts';
import { rulesOf } from '../made/rules.ts';
import { holds } from '../property.ts';

test('each setting is that of the longest group, then the source, then the port', () => {
  const rules = new Rules(
    rulesOf(
      { group: 'all', name: 'all', 'min-delay': '1s' },
      { group: '239.1.1.0/24', port: 1, name: 'port' },
      { group: '239.1.1.0/24', source: '192.0.2.0/24', name: 'source' },
      { group: '239.1.1.1', name: 'group' },
    ),
  );
  const policyOf = (source, group, port) => rules.policyOf({ source, group, port });
  expect(policyOf('192.0.2.1', '239.1.1.1', 1)).toMatchObject({ name: 'group', minDelayMs: 1000 });
  expect(policyOf('192.0.2.1', '239.1.1.2', 1).name).toBe('source');
  expect(policyOf('192.0.3.1', '239.1.1.2', 1).name).toBe('port');
  expect(policyOf('192.0.3.1', '239.1.1.2', 2).name).toBe('all');
  expect(policyOf('2001:db8::1', 'ff3e::1', 1).name).toBe('all');
});

test.each([
  [[239, 1, 1, 1], '192.0.2.1'],
  [ipaddr.parse('ff3e::8000:1').toByteArray(), '2001:db8::1'],
])('a packet is ignored just where ipaddr.js finds it in the prefix: %j', (bytes, source) => {
  const bits = 8 * bytes.length;
  const start = ipaddr.fromByteArray(bytes);
  holds(
    fc.integer({ min: 8, max: bits }),
    fc.integer({ min: 16, max: bits - 1 }),
    (length, bit) => {
      const group = ipaddr.fromByteArray(
        bytes.with(bit >> 3, bytes[bit >> 3] ^ (128 >> (bit & 7))),
      );
      const prefix = { address: String(start), bits: length };
      const rules = new Rules([{ group: prefix, policy: { isWatched: false } }]);
      const frame = udpFrame({ source, group: String(group), port: 1, payload: Buffer.alloc(4) });
      expect(rules.ignores(decoded(frame))).toBe(group.match(start, length));
      expect(rules.ignoresAnyOf(String(group))).toBe(group.match(start, length));
    },
  );
});
