import type { JSX } from 'preact';
import { STATION_PORT } from '../../src/overlay/ports.ts';
import { useSituation } from '../station.ts';

export function Welcome(): JSX.Element {
  const { agentPort } = useSituation();
  const isLoopback = /^(localhost|127\.|\[::1\])/.test(location.hostname);
  const host = isLoopback ? 'STATION_HOST' : location.hostname;
  const port = agentPort ?? STATION_PORT;
  return (
    <section class="card welcome">
      <h1>Add the first agent</h1>
      <p>The station is running, and no agent has reported to it yet.</p>
      <ol>
        <li>
          Copy the key that this station has as <code>--key-file</code> to a host that receives or
          forwards multicast.
        </li>
        <li>
          Start an agent there. It needs to reach this host on TCP port {port}.
          <pre tabIndex={0}>
            {`sudo hpmm agent --key-file hpmm.key \\\n  --data /var/lib/hpmm \\\n  --station ${host}${port === STATION_PORT ? '' : `:${port}`}`}
          </pre>
        </li>
        <li>
          Do the same near the source and on each subnet. A fault is placed between two agents.
        </li>
      </ol>
      <p class="soft">
        This page changes by itself when the first one is heard. To see hpmm at work before that,
        run <code>hpmm demo --serve</code>.
      </p>
    </section>
  );
}
