import type { Command } from './command.ts';
import { asTable, failOnIncident, json, linkLocal, question, serving } from './shared-options.ts';

/** Those that need no station. */
export const TOOLS: readonly Command[] = [
  {
    name: 'analyze',
    operands: '<file..>',
    summary: 'Analyse capture files, each taken at one place; - is standard input',
    options: {
      json,
      'fail-on-incident': failOnIncident,
      'link-local': linkLocal,
      'as-table': asTable,
      ...serving,
    },
    load: () => import('../analyze.ts'),
  },
  {
    name: 'infer',
    operands: '[file..]',
    summary: "Infer a flow's links, and their loss and delay, from its receivers",
    options: {
      flow: {
        kind: 'one',
        help: '[SOURCE@]GROUP[:PORT]. Without files, a station is asked for it',
      },
      reports: { kind: 'flag', help: "Go by receivers' RTCP XR reports" },
      'at-source': { kind: 'one', help: 'A capture that was taken at the source' },
      'link-local': linkLocal,
      duration: { kind: 'one', help: 'How long the station gathers ledgers (default: 20s)' },
      agent: { kind: 'many', help: 'Only from this agent (repeatable)' },
      ...question,
    },
    load: () => import('../infer.ts'),
  },
  {
    name: 'replay',
    operands: '<dir..>',
    summary: "List the incidents in agents' data folders",
    options: { json, 'fail-on-incident': failOnIncident, ...serving },
    load: () => import('../replay.ts'),
  },
  {
    name: 'demo',
    summary: 'Break a lab network, and watch hpmm find the faults',
    options: {
      json,
      simulate: { kind: 'flag', help: 'Use the simulator, even where namespaces can be had' },
      ...serving,
    },
    load: () => import('../demo.ts'),
  },
  {
    name: 'sim',
    summary: 'Run agents on generated networks in virtual time',
    options: {
      shape: { kind: 'one', help: 'tree or transit-stub', default: 'tree' },
      agents: {
        kind: 'many',
        help: 'Size of a network (repeatable; default: 10, 30, 100 and 300)',
      },
      coverage: { kind: 'one', help: 'Percent of routers that run an agent', default: '100' },
      plots: { kind: 'one', help: 'Folder for SVG plots and the tables, made if missing' },
      check: { kind: 'one', help: 'Instead, judge this many random scenarios, from --seed on' },
      replay: { kind: 'one', help: 'Instead, tell all of the scenario that has this seed' },
      probing: { kind: 'flag', help: 'Instead, compare multicast and XOR-coded probing' },
      loss: { kind: 'one', help: 'With --probing: percent lost on each link', default: '30' },
      'middle-loss': { kind: 'one', help: 'With --probing: another percent for the middle link' },
      probes: { kind: 'one', help: 'With --probing: how many each source sends', default: '1000' },
      polling: { kind: 'flag', help: 'Instead, poll one network (default: of 1,000 agents)' },
      lossy: { kind: 'one', help: 'With --polling: percent of agents with loss', default: '50' },
      'control-loss': {
        kind: 'one',
        help: 'With --polling: percent of messages lost',
        default: '0',
      },
      seed: { kind: 'one', help: 'The same seed gives the same result', default: '1' },
      json,
    },
    load: () => import('../sim.ts'),
  },
];
