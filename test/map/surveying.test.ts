import { describe, expect, test } from 'vitest';
import { NINE_NODES, Plan } from '../../sim/topology.ts';
import { Chance } from '../../sim/virtual/chance.ts';
import { seeds } from '../protocol/story.ts';
import { distancesFrom, Field, randomPlan } from './field.ts';
import { isRouter, shapeOfMap, shapeOfPlan, surveyorsIn } from './truth.ts';

const MINUTES = 60;

/** Agents run on all hosts and on a few routers. Half of them may ask routers. */
async function surveyed(seed) {
  const [field, chance] = [new Field(randomPlan(seed, 20)), new Chance(seed)];
  const staffed = field.plan.nodes.filter((node) => !isRouter(node) || chance.percent(15));
  for (const [at, { name }] of chance.shuffled(staffed).entries()) field.start(name, at % 2 === 0);
  await field.run(MINUTES);
  return field;
}

function nineNodes(...agents) {
  const field = new Field(new Plan(NINE_NODES));
  for (const name of agents) field.start(name);
  return field;
}

function expectWholeAndNearest({ map, plan, agents }) {
  expect(shapeOfMap(map, plan)).toEqual(shapeOfPlan(plan));
  const surveyors = surveyorsIn(map, plan);
  const able = [...agents].flatMap(([name, { surveys }]) => (surveys ? plan.node(name) : []));
  for (const router of plan.nodes.filter((node) => isRouter(node) && !agents.has(node.name))) {
    const distances = distancesFrom(router);
    const least = Math.min(...able.map((node) => distances.get(node)));
    const nearest = able.filter((node) => distances.get(node) === least).map(({ name }) => name);
    expect(nearest, router.name).toContain(surveyors[router.name]);
  }
}

describe.each(seeds(2))('seed %i', (seed) => {
  test('the map is the network, and each router is asked once a round by its nearest agent', async () => {
    const field = await surveyed(seed);
    expectWholeAndNearest(field);
    await field.run(5 * MINUTES);
    field.orders = [];
    await field.run(5 * MINUTES);
    const asked = field.orders.map(({ agent, request }) => [
      field.ownerOf(request.router).name,
      agent,
    ]);
    expect(asked.sort()).toEqual(Object.entries(surveyorsIn(field.map, field.plan)).sort());
  });

  test("a dead agent's routers are taken over at once, and no others move", async () => {
    const field = await surveyed(seed);
    const before = surveyorsIn(field.map, field.plan);
    const dead = new Chance(seed).pick(Object.values(before));
    field.agents.delete(dead);
    field.orders = [];
    await field.run(MINUTES);
    const after = surveyorsIn(field.map, field.plan);
    const asked = field.orders.map(({ request }) => field.ownerOf(request.router)?.name);
    for (const [router, surveyor] of Object.entries(before))
      if (surveyor === dead) expect(asked).toContain(router);
      else expect(after[router]).toBe(surveyor);
    // By now all that the dead agent has said is dropped.
    await field.run(20 * MINUTES);
    expectWholeAndNearest(field);
  });

  test('a newcomer takes only the routers that it is nearer to', async () => {
    const field = await surveyed(seed);
    const { plan } = field;
    for (const [name] of [...field.agents].filter(([, { surveys }]) => !surveys)) {
      const before = surveyorsIn(field.map, plan);
      field.start(name);
      await field.run(2);
      for (const [router, surveyor] of Object.entries(surveyorsIn(field.map, plan))) {
        const distances = distancesFrom(plan.node(router));
        const isNearer = distances.get(plan.node(name)) < distances.get(plan.node(before[router]));
        expect(surveyor).toBe(isNearer ? name : before[router]);
      }
    }
  });

  test('without mrinfo, no two routers are ever drawn as one', async () => {
    const field = new Field(randomPlan(seed, 20));
    field.answers = () => false;
    for (const node of field.plan.nodes) if (!isRouter(node)) field.start(node.name);
    await field.run(MINUTES);
    const names = new Set(shapeOfMap(field.map, field.plan).nodes);
    expect([...names]).toEqual(shapeOfPlan(field.plan).nodes);
  });
});

test('one agent alone finds all routers, from neighbour to neighbour', async () => {
  const field = nineNodes('h4');
  await field.run(20);
  expect(shapeOfMap(field.map, field.plan).nodes).toEqual(['h4', 'r1', 'r2', 'r3', 'r4', 'src']);
});

test("a router's neighbour shows which addresses are its own, and that outlasts the rounds", async () => {
  const field = nineNodes('src', 'h1', 'h2', 'h3', 'h4');
  field.answers = () => false;
  for (const seconds of [30, 40 * MINUTES]) {
    await field.run(seconds);
    expectWholeAndNearest(field);
  }
});

test('a router that its nearest agent may not ask goes to the next, and one that none may to nobody', async () => {
  const field = nineNodes('h2', 'h1');
  field.permits = (agent) => agent !== 'h2';
  await field.run(30);
  expect(surveyorsIn(field.map, field.plan)).toEqual({ r1: 'h1', r2: 'h1', r3: 'h1', r4: 'h1' });
  field.permits = () => false;
  await field.run(10 * MINUTES);
  expect(surveyorsIn(field.map, field.plan)).toEqual({});
});

test('an agent that the station cannot reach loses its routers', async () => {
  const field = nineNodes('h2', 'h1');
  const replyTo = field.replyTo.bind(field);
  field.replyTo = (order) => (order.agent === 'h2' ? undefined : replyTo(order));
  await field.run(4 * MINUTES);
  expect(surveyorsIn(field.map, field.plan).r3).toBe('h1');
  expect(field.orders.filter(({ agent }) => agent === 'h2')).toHaveLength(1);
});

test('a router that stops answering is kept for three rounds, and then only if something else names it', async () => {
  const field = nineNodes('h2');
  await field.run(30);
  field.answers = (router) => !['r2', 'r4'].includes(router.name);
  await field.run(15 * MINUTES);
  expect(shapeOfMap(field.map, field.plan).nodes).toContain('r4');
  await field.run(3 * MINUTES);
  expect(shapeOfMap(field.map, field.plan).nodes).toEqual(['h2', 'r1', 'r2', 'r3', 'src']);
});

test('agents that have not offered to survey are asked nothing', async () => {
  const field = new Field(new Plan(NINE_NODES));
  for (const name of ['src', 'h1', 'h2']) field.start(name, false);
  await field.run(MINUTES);
  expect(field.orders).toEqual([]);
});
