/** Answers to mrinfo, through to the map and its export. A record is the router's last byte and an IGMP message. */
import { ok } from 'node:assert/strict';
import { surveyReplies } from '../../src/hierarchy/survey-messages.ts';
import { adjacenciesOf } from '../../src/probe/mrinfo-answer.ts';
import { Atlas } from '../../src/station/map/atlas.ts';
import { Chart } from '../../src/station/map/chart.ts';
import { dotOf } from '../../src/station/map/dot.ts';
import { Fieldbook } from '../../src/station/map/fieldbook.ts';
import { excerptView, mapView } from '../../src/station/map/view.ts';
import { neighboursMessage, withChecksum } from '../../test/made/mrinfo.ts';
import { joined, recordsIn } from '../records.ts';

export const parsers = /packet\/mrinfo|probe\/mrinfo-answer|station\/map\/(chart|devices|wiring)/;

const AGENT = {
  contact: { name: 'h1', addresses: ['10.0.0.9/28'] },
  isUp: true,
  paths: [{ path: ['10.0.0.1', '10.0.0.17', null, '10.0.0.99'], source: '10.0.0.99' }],
  pimRouters: [['10.0.0.1', '10.0.0.2']],
  atMs: 1,
};

export function seeds() {
  const record = (router, ...rows) =>
    Buffer.concat([Buffer.of(router), neighboursMessage(...rows)]);
  const near = record(1, ['10.0.0.1', ['0.0.0.0']], ['10.0.0.18', ['10.0.0.17', '10.0.0.19']]);
  const far = record(17, ['10.0.0.17', ['10.0.0.18']], ['10.0.0.33', ['10.0.0.49'], 1]);
  return [[near], [near, far]].map(joined);
}

export function fuzz(input) {
  const book = new Fieldbook();
  for (const record of recordsIn(input, 1)) {
    const from = `10.0.0.${record[0]}`;
    const adjacencies = adjacenciesOf(from, [{ from, bytes: withChecksum(record.subarray(1)) }]);
    const reply = surveyReplies['survey-mrinfo'].parse({ hasAsked: true, adjacencies });
    book.noteMrinfo('h1', from, reply, 1);
  }
  const chart = new Chart({ agents: [AGENT], answers: [...book.answers.values()], gateways: [] });
  const atlas = new Atlas({ chart, book, surveyors: new Map(), assignments: [] });
  const map = mapView.parse(atlas.whole([]));
  const ids = new Set(map.nodes.map(({ id }) => id));
  ok(ids.size === map.nodes.length, 'each node has an id of its own');
  ok(
    map.links.every(({ ends }) => ends.every(({ node }) => ids.has(node))),
    'links end at nodes',
  );
  excerptView.parse(atlas.excerpt({ limit: 5 }, []));
  dotOf(map);
}
