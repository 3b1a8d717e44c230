/** A chain src, r1, r2, h, in which r1 also leads to r3. Link 2 is the one from r1 to r2. */
import { stormAdvice } from '../../src/report/storm-words.ts';
import { reportWith, statusOf, time } from '../station/setting.ts';

export const ADDRESSES = {
  src: ['198.18.1.1/24'],
  r1: ['198.18.1.2/24', '198.18.2.1/24', '198.18.3.1/24', 'fe80::1/64'],
  r2: ['198.18.2.2/24', '198.18.4.1/24', 'fe80::1/64'],
  r3: ['198.18.3.2/24'],
  h: ['198.18.4.2/24'],
};

const groupOf = (place, messages) => ({
  prefix: place.replace(/\.\d+(\/24)?$/, '.0/24'),
  only: place.includes('/') ? null : place,
  messages,
});

/** `destination` is a /24 or one address. */
export function stormAt(agent, router, destination, { messages = 500, second = 0 } = {}) {
  const unreachables = {
    router,
    routerAgent: null,
    otherAddresses: [],
    heardBy: [agent],
    messages,
    reasons: { network: messages },
    sources: [groupOf('198.18.1.0/24', messages)],
    destinations: [groupOf(destination, messages)],
  };
  return {
    ...stormAdvice(unreachables),
    agent,
    interface: 'eth0',
    since: time(second),
    unreachables,
  };
}

export function statusWith(name, ...warnings) {
  const status = statusOf(name, [], { warnings });
  return { ...status, contact: { ...status.contact, addresses: ADDRESSES[name] } };
}

export const partition = (facts = {}, options = { state: 'open' }) =>
  reportWith(1, { kind: 'partition', affected: ['h', 'r2'], affectedCount: 2, ...facts }, options);
