import { writeFile } from 'node:fs/promises';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { type Cidr, hostOf } from '../../src/packet/address.ts';
import { type Node, type Port, portsOf, subtreeOf } from '../topology.ts';
import type { Job } from './job.ts';
import type { Lab } from './lab.ts';
import { HPMM } from './staff.ts';

const PEERING_KEY = 'peering.key';

/** One side of the border. Its station runs on its border router, and peers from its address on that link. */
export class LabDomain {
  readonly inside: Cidr[];
  readonly station: Node;
  peer: LabDomain = this;

  constructor(
    private readonly lab: Lab,
    readonly name: string,
    readonly nodes: readonly Node[],
    readonly edge: Port,
  ) {
    const links = new Set(nodes.flatMap(portsOf).map(({ link }) => link));
    this.inside = [...links].filter((link) => link !== edge.link).map(({ subnet }) => subnet);
    this.station = edge.node;
  }

  /** What its station and its agents all take. */
  get territory(): string[] {
    return [
      ...this.inside.flatMap((prefix) => ['--inside', prefix]),
      ...['--border', `${this.peer.name}=${this.edge.link.subnet}`],
    ];
  }

  /** It notes its TLS secrets in NAME.keylog, with which a capture of the border can be read. */
  startStation(...options: string[]): Promise<Job> {
    const { name, peer, edge } = this;
    const command = [
      ...[process.execPath, `--tls-keylog=${name}.keylog`, HPMM, 'station'],
      ...['--key-file', `${name}.key`, '--data', name, '--domain', name, ...this.territory],
      ...['--peer', `${peer.name}=${hostOf(peer.edge.address)}`],
      ...['--peer-key-file', `${peer.name}=${PEERING_KEY}`, '--peer-listen', hostOf(edge.address)],
    ];
    return this.lab.network
      .spawn(this.station.name, [...command, ...options])
      .logged(/its API is at/);
  }

  startAgent(name: string, ...options: string[]): Promise<Job> {
    const inner = portsOf(this.station).find((port) => port !== this.edge) ?? this.edge;
    const own = ['--name', name, '--data', name, '--station', hostOf(inner.address)];
    return this.lab
      .hpmm(name, 'agent', '--key-file', `${this.name}.key`, ...own, ...options)
      .logged(/ tapping /);
  }

  /** Runs a command beside its station. */
  hpmm(...args: string[]): Job {
    return this.lab.hpmm(this.station.name, ...args);
  }
}

/** Parts a lab at the link above a node. The source lies in the first domain. */
export async function divide(lab: Lab, below: string): Promise<[LabDomain, LabDomain]> {
  const port = lab.plan.uplinkOf(below);
  const lower = subtreeOf(port.node);
  const upper = lab.plan.nodes.filter((node) => !lower.includes(node));
  const alpha = new LabDomain(lab, 'alpha', upper, port.link.upper);
  const beta = new LabDomain(lab, 'beta', lower, port);
  [alpha.peer, beta.peer] = [beta, alpha];
  for (const file of ['alpha.key', 'beta.key', PEERING_KEY])
    await writeFile(lab.sandbox.outsidePath(file), NetworkKey.generate(), { mode: 0o600 });
  return [alpha, beta];
}
