import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { BREAKAGES, type DemoView } from '../../sim/stage/breakage.ts';
import { useAction } from '../hooks.ts';
import { change } from '../station.ts';
import { Trouble } from './notice.tsx';

export function DemoPanel({
  demo: { isSimulated, isTouring, links },
}: {
  demo: DemoView;
}): JSX.Element {
  const [node, setNode] = useState(links[1]?.node ?? '');
  const [breakage, setBreakage] = useState('loss');
  const { error, run } = useAction();
  return (
    <section class="demo" aria-label="Demo">
      <p>
        <strong>Demo</strong>{' '}
        {isSimulated ? 'on the simulator, with no real packets.' : 'in a lab of namespaces.'}{' '}
        {isTouring && 'It breaks things by itself until you do.'}
      </p>
      {links
        .filter((link) => link.breakage)
        .map((link) => (
          <button key={link.node} onClick={() => run(() => change(`demo/links/${link.node}`))}>
            Mend {link.upstream} → {link.node}
          </button>
        ))}
      <select
        aria-label="Fault"
        value={breakage}
        onChange={({ currentTarget }) => setBreakage(currentTarget.value)}
      >
        {Object.entries(BREAKAGES).map(([value, title]) => (
          <option key={value} value={value}>
            {title}
          </option>
        ))}
      </select>
      <select
        aria-label="Link"
        value={node}
        onChange={({ currentTarget }) => setNode(currentTarget.value)}
      >
        {links.map((link) => (
          <option key={link.node} value={link.node}>
            {link.upstream} → {link.node}
          </option>
        ))}
      </select>
      <button class="primary" onClick={() => run(() => change(`demo/links/${node}`, { breakage }))}>
        Break it
      </button>
      <Trouble failure={error} />
    </section>
  );
}
