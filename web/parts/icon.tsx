import type { JSX } from 'preact';

/** Each state has a shape of its own, so that none is told by colour alone. */
const PATHS = {
  whole: 'M3 8.5l3.5 3.5L13 4.5',
  warning: 'M8 2L1.5 13.5h13zM8 6.5v3M8 11.4v.1',
  critical: 'M5.3 1.5h5.4l3.8 3.8v5.4l-3.8 3.8H5.3l-3.8-3.8V5.3zM8 4.8v3.7M8 11v.1',
  cross: 'M4 4l8 8M12 4l-8 8',
  silent: 'M8 2a6 6 0 100 12A6 6 0 008 2zM3.8 12.2l8.4-8.4',
  router: 'M8 1.5L14.5 8 8 14.5 1.5 8z',
  source:
    'M8 7.5v1M5 5a4.2 4.2 0 000 6M11 5a4.2 4.2 0 010 6M2.8 2.8a7.4 7.4 0 000 10.4M13.2 2.8a7.4 7.4 0 010 10.4',
  receiver: 'M2 3h12v8H2zM5.5 13.5h5',
  more: 'M3 8h.1M8 8h.1M13 8h.1',
  person: 'M8 2.5a2.7 2.7 0 100 5.4 2.7 2.7 0 000-5.4zM2.8 14a5.2 4 0 0110.4 0',
  clock: 'M8 2a6 6 0 100 12A6 6 0 008 2zM8 4.8V8l2.2 1.5',
  previous: 'M10 3L5 8l5 5',
  next: 'M6 3l5 5-5 5',
  light:
    'M8 5.2a2.8 2.8 0 100 5.6 2.8 2.8 0 000-5.6zM8 1v1.5M8 13.5V15M1 8h1.5M13.5 8H15M3 3l1 1M12 12l1 1M3 13l1-1M12 4l1-1',
  dark: 'M13.5 9.5A6 6 0 016.5 2.5a6 6 0 107 7z',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
