import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isTarget } from '../../src/hierarchy/diagnostic-orders.ts';
import { ProbePermits } from '../../src/probe/diagnostics/permits.ts';
import { holds } from '../property.ts';

const permitsWith = (prefixes, territory) =>
  new ProbePermits({ rate: 20, atOnce: 2, prefixes }, territory);

test.each([
  ['192.0.2.1', [], undefined],
  ['192.0.2.1', ['192.0.2.0/24'], undefined],
  ['192.0.3.1', ['192.0.2.0/24'], /outside its --probe-prefix 192.0.2.0\/24/],
  ['2001:db8::1', ['0.0.0.0/0'], /outside its --probe-prefix/],
  ['127.8.8.8', [], /loopback.*--probe-prefix/],
  ['127.0.0.1', ['0.0.0.0/0'], /loopback/],
  ['127.0.0.1', ['127.0.0.0/8'], undefined],
  ['::1', ['::/0'], /loopback/],
  ['169.254.1.1', ['0.0.0.0/0'], /link-local/],
  ['fe80::1', [], /link-local/],
  ['239.1.1.1', [], /multicast/],
  ['ff02::1', ['ff02::/16'], undefined],
  ['0.0.0.0', ['0.0.0.0/0'], /no host's address/],
  ['255.255.255.255', ['255.255.255.255/32'], /no host's address/],
  ['::ffff:7f00:1', ['::/0'], /no host's address/],
])('%s under the prefixes %j', (address, prefixes, objection) => {
  expect(permitsWith(prefixes).objectionTo(address)).toEqual(
    objection && expect.stringMatching(objection),
  );
});

test('probes stay within the domain, unless a prefix says otherwise', () => {
  const territory = { inside: ['10.0.0.0/8'], borders: ['10.9.9.0/30'] };
  const objections = (prefixes) =>
    ['10.1.1.1', '10.9.9.2', '192.0.2.1'].map(
      (address) => permitsWith(prefixes, territory).objectionTo(address) !== undefined,
    );
  expect(objections([])).toEqual([false, true, true]);
  expect(objections(['0.0.0.0/0'])).toEqual([false, false, false]);
});

test('only so many run at once, and none without the flag', () => {
  const permits = permitsWith([]);
  expect([permits.take(), permits.take()]).toEqual([undefined, undefined]);
  expect(permits.take().text).toMatch(/--max-probes of 2/);
  permits.release();
  expect(permits.take()).toBeUndefined();
  expect(new ProbePermits(undefined).take().text).toMatch(/--allow probes/);
  expect(new ProbePermits(undefined).objectionTo('192.0.2.1')).toMatch(/--allow probes/);
});

test('a target has no character that means anything to a shell or a page', () => {
  const unit = fc.constantFrom(...'ab1.:-_% $;<\n/');
  holds(fc.oneof(fc.string({ unit, maxLength: 8 }), fc.domain(), fc.ipV6()), (text) => {
    expect(!isTarget(text) || /^[\w:][\w.:%-]*$/.test(text)).toBe(true);
  });
  holds(fc.oneof(fc.domain(), fc.ipV4(), fc.ipV6()), (text) => isTarget(text));
});
