import { STATION_HTTP_PORT } from '../../src/overlay/ports.ts';
import type { Job } from '../lab/job.ts';
import { Lab } from '../lab/lab.ts';
import type { Topology } from '../topology.ts';
import { LONGEST_DEMO_MS, type Stage, STREAMS } from './stage.ts';

/** Real processes and real packets, in namespaces. */
export async function labStage(topology: Topology): Promise<Stage> {
  const lab = await Lab.open(topology);
  let senders: Job[] = [];
  return {
    plan: lab.plan,
    isSimulated: false,
    async start() {
      await Promise.all([
        lab.startStation(),
        lab.startAgents('--allow', 'tests', '--allow', 'probes'),
      ]);
    },
    async startStreams() {
      const seconds = LONGEST_DEMO_MS / 1000;
      senders = await Promise.all(STREAMS.map((stream) => lab.stream({ ...stream, seconds })));
    },
    async stopStreams() {
      await Promise.all(senders.map((sender) => sender.stop()));
    },
    inject: (fault) => lab.network.inject(fault),
    cut: (node) => lab.network.cut(node),
    trees: async () => (await lab.ask('trees')).trees,
    incidents: () => lab.incidents(),
    openDoor: async () => ({ socketPath: await lab.sandbox.relay(STATION_HTTP_PORT) }),
    close: () => lab.close(),
  };
}
