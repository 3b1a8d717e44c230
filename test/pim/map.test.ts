import { expect, onTestFinished, test } from 'vitest';
import { staffedLab } from './setting.ts';

const LINKS = [
  ['src', 'r1'],
  ['r1', 'r2'],
  ['r2', 'h1'],
  ['r2', 'h2'],
];
const PATIENT = { timeout: 90_000, interval: 1000 };

test("real routers are on the map by their hellos, and it is the lab's once the flow has been traced", async () => {
  const lab = await staffedLab(LINKS, []);
  onTestFinished(() => lab.close());
  for (const name of ['h1', 'h2']) await lab.startAgent(name, '--allow', 'probes');
  const routers = async () => (await lab.ask('map')).nodes.filter(({ type }) => type === 'router');
  await expect
    .poll(async () => (await routers()).flatMap(({ addresses }) => addresses).sort(), PATIENT)
    .toEqual(['198.18.3.1', '198.18.4.1']);

  for (const name of ['h1', 'h2']) await lab.join(name);
  const shape = async () => {
    const map = await lab.ask('map');
    const nameOf = (id) => {
      const [first] = map.nodes.find((node) => node.id === id).addresses;
      return lab.mesh.ends.find(({ address }) => address === first).node;
    };
    return {
      nodes: map.nodes.map(({ id }) => nameOf(id)).sort(),
      links: map.links.map(({ ends }) => ends.map(({ node }) => nameOf(node)).sort()).sort(),
    };
  };
  await expect.poll(shape, PATIENT).toEqual({
    nodes: lab.mesh.nodes.toSorted(),
    links: LINKS.map((link) => link.toSorted()).sort(),
  });
});
