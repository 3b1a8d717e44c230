import type { ComponentChildren, JSX } from 'preact';
import type { Failure } from '../station.ts';
import { Icon } from './icon.tsx';

export function Notice({
  tone,
  children,
}: {
  tone: 'critical' | 'past';
  children: ComponentChildren;
}): JSX.Element {
  return (
    <div class={`notice ${tone}`} role={tone === 'critical' ? 'alert' : undefined}>
      <Icon name={tone === 'past' ? 'clock' : tone} />
      <p>{children}</p>
    </div>
  );
}

/** Why a question has no answer, if it has none. */
export function Trouble({
  failure,
}: {
  failure: Failure | string | undefined;
}): JSX.Element | null {
  const text = typeof failure === 'string' ? failure : failure?.message;
  return text ? <Notice tone="critical">That did not work: {text}.</Notice> : null;
}

/** The same, beside the page's own notice of a station that is away. */
export function Refused({ failure }: { failure: Failure | undefined }): JSX.Element | null {
  return <Trouble failure={failure?.status === undefined ? undefined : failure} />;
}
