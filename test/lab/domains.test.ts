import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { hostOf } from '../../src/packet/address.ts';
import { ownerText } from '../../src/station/domains/words.ts';
import { IS_THOROUGH } from '../thorough.ts';
import { heading, inspect, seen, visit } from '../web/browser.ts';
import { ask, crossed, dashboardOf, linkOnce, twoDomains } from './border.ts';
import { eventually } from './setting.ts';

const SOURCE = '198.18.1.1';
const loss = (type, node, percent = 10) => ({ kind: 'loss', percent, at: { type, node } });
const outage = (type, node) => ({ kind: 'outage', at: { type, node } });

async function streaming(options) {
  const setting = await twoDomains(options);
  await setting.lab.stream(options?.family === 6 ? { groups: ['ff1e::1'] } : {});
  if (!options?.bare?.includes('aedge'))
    await linkOnce(setting.alpha, 'a flow out', ({ flowsOut }) => flowsOut === 1);
  await eventually('the trees', async () => {
    const [tree] = (await ask(setting.beta, 'trees')).trees;
    return tree?.nodes.some(({ agent, parent }) => agent === 'bhost' && parent !== null);
  });
  // Both ends have to have seen the calm before the first fault.
  await sleep(4000);
  return setting;
}

/** What is open at a station: its own incidents, and what its peer has told it. */
async function openAt(domain) {
  const [{ incidents }, { notices }] = await Promise.all([
    ask(domain, 'incidents', '--state', 'open'),
    ask(domain, 'domains'),
  ]);
  const owner = (attribution) =>
    !attribution || attribution.doubt === 'pending' ? '…' : ownerText(attribution);
  return [
    ...incidents.map(({ kind, attribution }) => `${kind}: ${owner(attribution)}`),
    ...notices
      .filter(({ state }) => state === 'open')
      .map((notice) => `told ${notice.kind}: ${owner(notice)}`),
  ].sort();
}

const expectOpen = (domain, lines) =>
  expect.poll(() => openAt(domain), { timeout: 40_000, interval: 500 }).toEqual(lines);

/** Returns the kernel's counts. */
async function expectOwners({ lab, alpha, beta }, faults, atAlpha, atBeta) {
  const injected = await Promise.all(faults.map((fault) => lab.network.inject(fault)));
  await expectOpen(beta, atBeta);
  await expectOpen(alpha, atAlpha);
  const counts = await Promise.all(injected.map((fault) => fault.mend()));
  await expectOpen(beta, []);
  await expectOpen(alpha, []);
  return counts;
}

const latestAt = async (domain) => (await ask(domain, 'incidents')).incidents[0];

describe.runIf(IS_THOROUGH)('in two domains', { timeout: 400_000 }, () => {
  test('loss is laid at the right door, and no inner name or address crosses', async ({
    annotate,
  }) => {
    const setting = await streaming();
    const { alpha, beta } = setting;

    const [onBorder] = await expectOwners(
      setting,
      [loss('link', 'bedge')],
      ['told loss: border'],
      ['loss: border'],
    );
    expect((await ask(alpha, 'domains')).notices).toMatchObject([
      { owners: ['border'], suspects: [], packets: { hit: onBorder }, link: '198.18.4.0/24' },
    ]);
    await expectOwners(
      setting,
      [loss('link', 'aedge')],
      ['loss: ours', 'told loss: ours'],
      ['loss: alpha', 'told loss: alpha'],
    );
    // It is the first incident again, for its place is the same.
    expect((await latestAt(beta)).attribution).toMatchObject({
      owners: ['peer'],
      suspects: [],
      earlier: ['border'],
    });
    await expectOwners(setting, [loss('link', 'bhost')], ['told loss: beta'], ['loss: ours']);
    await expectOwners(setting, [loss('link', 'ahost')], ['loss: ours'], []);
    await expectOwners(
      setting,
      [loss('interface', 'bedge')],
      ['loss: ours', 'told loss: ours'],
      ['loss: alpha', 'told loss: alpha'],
    );
    await expectOwners(
      setting,
      [loss('link', 'aedge', 5), loss('link', 'bedge')],
      ['loss: ours', 'told loss: ours + border'],
      ['loss: border + alpha', 'told loss: alpha'],
    );

    for (const domain of [alpha, beta])
      expect((await ask(domain, 'warnings')).warnings).toEqual([]);
    const { leaks, messages, undeciphered } = await crossed(setting, [SOURCE]);
    await annotate(`${messages.length} messages were read`);
    expect(messages.filter((text) => text.includes('"owners"')).length).toBeGreaterThan(10);
    expect(undeciphered).toEqual([]);
    expect(leaks).toEqual([]);
  });

  test('silence is too, and a peer that was away is caught up', async () => {
    const setting = await streaming();
    const { lab, alpha, beta, jobs } = setting;
    await expectOwners(
      setting,
      [outage('link', 'bedge')],
      ['told source-silent: border'],
      ['source-silent: border'],
    );
    await expectOwners(
      setting,
      [outage('link', 'aedge')],
      ['outage: ours', 'told source-silent: ours'],
      ['source-silent: alpha', 'told outage: alpha'],
    );

    await jobs.alpha.stop('SIGKILL');
    const fault = await lab.network.inject(loss('link', 'aedge'));
    await expectOpen(beta, ['loss: border or alpha']);
    await fault.mend();
    await expectOpen(beta, []);
    expect((await latestAt(beta)).attribution.doubt).toBe('peer-away');
    await alpha.startStation();
    await expect
      .poll(async () => ownerText((await latestAt(beta)).attribution), { timeout: 40_000 })
      .toBe('alpha (border?)');
    await expect
      .poll(async () => (await ask(alpha, 'domains')).notices.map(ownerText), { timeout: 20_000 })
      .toEqual(['ours (border?)', 'ours']);
    expect((await crossed(setting, [SOURCE])).leaks).toEqual([]);
  });

  test('a cut that takes the peering with it is laid on the border once it is mended', async () => {
    const { lab, alpha, beta } = await streaming({ agent: ['--workers', '2'] });
    const cut = await lab.network.cut('bedge');
    await expectOpen(beta, ['source-silent: border or alpha']);
    await cut.mend();
    await expect
      .poll(async () => (await ask(alpha, 'domains')).notices.map(ownerText), { timeout: 40_000 })
      .toEqual(['border']);
    expect(ownerText((await latestAt(beta)).attribution)).toBe('border');
  });

  test('with no agent at the far end, the border and the peer are both named', async () => {
    const setting = await streaming({ bare: ['aedge', 'bcore'] });
    await expectOwners(
      setting,
      [loss('link', 'bedge')],
      ['told loss: ours or border'],
      ['loss: border or alpha'],
    );
  });

  test('over IPv6 too, and the peering key opens no overlay', async () => {
    const setting = await streaming({ family: 6 });
    const { lab, alpha } = setting;
    const copies = { kind: 'duplicates', percent: 10, at: { type: 'link', node: 'aedge' } };
    await expectOwners(
      setting,
      [copies, loss('link', 'bedge')],
      ['duplicates: ours', 'told duplicates: ours', 'told loss: border'],
      ['duplicates: alpha', 'loss: border', 'told duplicates: alpha'],
    );
    expect((await crossed(setting, [lab.sender.source])).leaks).toEqual([]);

    const own = ['--name', 'guest', '--data', 'guest', '--station', hostOf(alpha.edge.address)];
    await lab
      .hpmm('bcore', 'agent', '--key-file', 'peering.key', ...own)
      .logged(/cannot reach the station.*no handshake/);
    expect((await ask(alpha, 'agents')).agents.map(({ name }) => name)).not.toContain('guest');
  });

  test("a test across the border counts exactly, within both sides' limits", async () => {
    const setting = await twoDomains({
      agent: ['--allow', 'tests', '--max-test-rate', '150'],
      testGroup: '239.9.0.0/24',
    });
    const { lab, alpha, beta, jobs } = setting;
    for (const domain of [alpha, beta])
      await linkOnce(
        domain,
        'both ends',
        ({ gates, peerEnd }) => gates.length > 0 && peerEnd === 'watched',
      );
    const countsOf = ({ results }) =>
      results.map(
        ({ from, to, state, sent, lost }) => `${from} > ${to}: ${state}, ${lost} of ${sent}`,
      );
    const testing = (...options) =>
      ask(beta, 'test-border', 'alpha', '--duration', '4s', ...options);

    expect(countsOf(await testing('--to', 'bhost'))).toEqual([
      'bedge > alpha: pass, 0 of 200',
      'alpha > bedge: pass, 0 of 200',
      'alpha > bhost: pass, 0 of 200',
    ]);
    for (const domain of [alpha, beta])
      expect((await ask(domain, 'incidents')).incidents).toEqual([]);

    const fault = await lab.network.inject(loss('link', 'bedge'));
    const lossy = await testing('--group', '239.9.0.1', '--rate', '100');
    const dropped = await fault.mend();
    expect(countsOf(lossy)).toEqual([
      'bedge > alpha: pass, 0 of 400',
      `alpha > bedge: fail, ${dropped} of 400`,
    ]);
    await expect
      .poll(async () => countsOf((await ask(alpha, 'domains')).domains[0].lastTest), {
        timeout: 10_000,
      })
      .toEqual(['beta > our end: pass, 0 of 400', `our end > beta: fail, ${dropped} of 400`]);
    await expect
      .poll(async () => (await ask(alpha, 'domains')).notices.map(ownerText), { timeout: 20_000 })
      .toEqual(['border']);

    await expect(testing('--group', '239.8.0.1')).rejects.toThrow(
      '239.8.0.1 is not agreed with alpha',
    );
    await expect(ask(beta, 'test-border', 'alpha', '--duration', '2m')).rejects.toThrow(
      'alpha will not take part: its --peer-test-duration is',
    );
    await expect(testing('--rate', '180')).rejects.toThrow('--max-test-rate of 150');
    expect(jobs.alpha.stderr).toContain('aedge takes no part in a test of beta: 180 packets');

    const { leaks, messages } = await crossed(setting);
    expect(messages.join()).toContain('"refusal":"agent"');
    expect(leaks).toEqual([]);
  });

  test('the dashboard names the owner on both sides', async () => {
    const { lab, alpha, beta } = await streaming({
      agent: ['--allow', 'tests'],
      testGroup: '239.9.0.1',
    });
    await lab.network.inject(loss('link', 'bedge'));
    const below = await visit(await dashboardOf(lab, beta));
    await seen(below, 'The fault is on the border link 198.18.4.0/24 with alpha.');
    await inspect(below, 'domains-below');

    const above = await visit(await dashboardOf(lab, alpha));
    await heading(above, 'Open at peers');
    await seen(above, 'The fault is on the border link 198.18.4.0/24 with beta.');
    await inspect(above, 'domains-above');
    await above.getByRole('navigation').getByRole('link', { name: 'Domains' }).click();
    await above.getByRole('button', { name: 'Test now' }).click();
    await above.getByRole('row', { name: /aedge → beta fail/ }).waitFor();
    await inspect(above, 'domains-page');
  });

  test('agents that are not told of the border do leak, and their station warns', async () => {
    const setting = await streaming({ isGuarded: false });
    const { warnings } = await ask(setting.beta, 'warnings');
    expect(warnings.map(({ code }) => code)).toContain('border-unknown');
    expect((await crossed(setting, [SOURCE])).leaks).toEqual(
      expect.arrayContaining(['aedge', 'bedge', '198.18.3.1']),
    );
  });
});
