import type { RefObject } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';

/** The width of the element that is given the reference. */
export function useWidth(): [RefObject<HTMLDivElement | null>, number] {
  const element = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const measure = (): void => setWidth(element.current?.clientWidth ?? 0);
    const observer = new ResizeObserver(measure);
    if (element.current) observer.observe(element.current);
    measure();
    return () => observer.disconnect();
  }, []);
  return [element, width];
}

/** Acts on a key, unless it is being typed into a field. */
export function useKey(key: string, act: () => void): void {
  const latest = useRef(act);
  latest.current = act;
  useEffect(() => {
    const listen = (event: KeyboardEvent): void => {
      const isTyping = (event.target as Element).matches(
        'input:not([type=range]), select, textarea',
      );
      // Many keyboards need AltGr for a bracket, which Windows reports as Ctrl and Alt.
      if (event.key !== key || isTyping || event.metaKey || (event.ctrlKey && !event.altKey))
        return;
      event.preventDefault();
      latest.current();
    };
    addEventListener('keydown', listen);
    return () => removeEventListener('keydown', listen);
  }, [key]);
}

/** Runs what a button asks for, and keeps the reason if that fails. */
export function useAction(): {
  isBusy: boolean;
  error: string;
  run: (act: () => Promise<unknown>) => void;
} {
  const [state, setState] = useState({ isBusy: false, error: '' });
  const run = (act: () => Promise<unknown>): void => {
    if (state.isBusy) return;
    setState({ isBusy: true, error: '' });
    act().then(
      () => setState({ isBusy: false, error: '' }),
      (error: unknown) =>
        setState({ isBusy: false, error: error instanceof Error ? error.message : String(error) }),
    );
  };
  return { ...state, run };
}
